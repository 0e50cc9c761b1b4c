"""Ink files: a module for each format, behind the table in `table.py`."""
