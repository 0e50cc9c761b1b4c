"""The public faces of ink, features, models and decoders. They may open a packed recogniser."""
