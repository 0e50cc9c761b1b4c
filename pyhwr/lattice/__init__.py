"""Lattices, their algorithms and their file formats."""
