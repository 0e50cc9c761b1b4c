"""Text as a search compares it: without case, accents or punctuation."""

import re
import unicodedata

from pyhwr.base.errors import InputError

_ACCENT = re.compile("[\u0300-\u036f\xad]")  # and the soft hyphen

Query = list[list[str]]  # the terms of each word: `e-mail me` is [["e", "mail"], ["me"]]


def fold(text: str) -> str:
    """Small letters and digits, with a space in the place of any other character."""
    plain = _ACCENT.sub("", unicodedata.normalize("NFKD", text)).casefold()
    return "".join(character if unicodedata.category(character)[0] in "LMN" else " " for character in plain)


def terms(text: str) -> list[str]:
    return fold(text).split()


def parse_query(text: str) -> Query:
    """A query is only text: no character of it is an operator."""
    if not (query := [word for word in map(terms, text.split()) if word]):
        raise InputError(f"the query {text[:80]!r} has no letter or digit, and punctuation is ignored.")
    return query
