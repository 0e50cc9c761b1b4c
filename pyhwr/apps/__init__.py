"""What is built on the reader: exports, the search index, and the server with its pad."""
