"""Search graphs and the beam search that turns frame scores into lattices."""
