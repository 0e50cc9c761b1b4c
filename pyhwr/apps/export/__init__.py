"""A result as text, JSON, Markdown or PDF, for the command, Python and the server alike."""
