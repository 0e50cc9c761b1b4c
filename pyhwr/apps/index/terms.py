"""Text as a search compares it: without case, accents or punctuation."""

from pyhwr.base.errors import InputError
from pyhwr.lattice.folding import fold

Query = list[list[str]]  # the terms of each word: `e-mail me` is [["e", "mail"], ["me"]]


def terms(text: str) -> list[str]:
    return fold(text).split()


def parse_query(text: str) -> Query:
    """A query is only text: no character of it is an operator."""
    if not (query := [word for word in map(terms, text.split()) if word]):
        raise InputError(f"the query {text[:80]!r} has no letter or digit, and punctuation is ignored.")
    return query
