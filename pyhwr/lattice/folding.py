"""Text as a keyword search compares it."""

import re
import unicodedata

_ACCENT = re.compile("[\u0300-\u036f\xad]")  # and the soft hyphen
# Letters with a stroke, and ligatures, which Unicode does not take apart.
_PLAINER = {"đ": "d", "ð": "d", "ø": "o", "ł": "l", "ħ": "h", "\u0131": "i", "œ": "oe", "æ": "ae"}


class _Folded(dict[int, str]):
    """A table for `str.translate` that fills itself."""

    def __missing__(self, code: int) -> str:
        plain = _ACCENT.sub("", unicodedata.normalize("NFKD", chr(code)).casefold())
        self[code] = "".join(
            _PLAINER.get(c, c) if unicodedata.category(c)[0] in "LMN" else " " for c in plain
        )
        return self[code]


_FOLDED = _Folded()


def fold(text: str) -> str:
    """Small letters without accents, and digits, with a space in the place of any other character."""
    return text.translate(_FOLDED)
