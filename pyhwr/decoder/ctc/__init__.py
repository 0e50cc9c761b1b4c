"""CTC as a topology of the beam search: labels, their grammar and graph, and lattices of whole words."""
