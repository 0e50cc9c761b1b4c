"""Aligning a transcript to ink: which points write each word and character, and how well the text fits."""
