"""The Lattice type, its algorithms and its file formats."""
