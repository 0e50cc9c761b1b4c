"""The neural emission model: numpy runs it, and PyTorch trains it."""
