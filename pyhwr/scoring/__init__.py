"""Error counts, significance, confusions and reports."""
