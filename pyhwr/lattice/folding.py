"""Text as a keyword search compares it."""

import re
import unicodedata

_ACCENT = re.compile("[\u0300-\u036f\xad]")  # and the soft hyphen


def fold(text: str) -> str:
    """Small letters and digits, with a space in the place of any other character."""
    plain = _ACCENT.sub("", unicodedata.normalize("NFKD", text)).casefold()
    return "".join(character if unicodedata.category(character)[0] in "LMN" else " " for character in plain)
