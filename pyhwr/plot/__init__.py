"""Pictures of what the front end and the aligner make of a line."""
