"""Data directories, and the corpora that fill them."""
