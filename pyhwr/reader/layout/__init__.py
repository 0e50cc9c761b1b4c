"""From the strokes of a page to its written lines."""
