"""A user's notes, each page of them read once. Only reading new ink imports numpy."""
