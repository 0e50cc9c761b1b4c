"""The Ink and Document types, their geometry, and synthetic ink."""
