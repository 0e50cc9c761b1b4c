"""Ink files: a module for each format."""
