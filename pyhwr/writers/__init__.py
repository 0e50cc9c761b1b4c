"""Who wrote a line, and the models that are adapted to them."""
