"""A searchable PDF: each page as its app shows it, with each word as invisible text on its strokes."""
