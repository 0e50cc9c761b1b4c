"""HTK's quoting of names, as in label files, dictionaries and model definitions."""

import re

from pyhwr.base.errors import InputError
from pyhwr.base.files import decode_text

# A quote that is not closed at the end of a field, as in 's, is an ordinary character.
FIELD = re.compile(r""""(?:[^"\\\n]|\\.)+"(?![^\s<])|'(?:[^'\\\n]|\\.)+'(?![^\s<])|(?:\\.|\S)+""", re.ASCII)
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)", re.DOTALL)
_QUOTED = re.compile(r"""(["'])(?:(?!\1)[^\\]|\\.)+\1""")
_TO_ESCAPE = re.compile(rb'["\\]|[^!-~]')
# Bare, these would be read as a number, a quote, the end of an entry, `///`, or a dictionary's `[output]`.
_SPECIAL_START = frozenset("0123456789+-.'\"/[")


def quote(name: str, always: bool = False) -> str:
    """A name as HTK reads it back: in quotes where it needs them, and in octal beyond ASCII."""
    escaped = _TO_ESCAPE.sub(
        lambda match: b"\\" + match[0] if match[0] in b'"\\' else b"\\%03o" % match[0][0], name.encode()
    ).decode()
    return f'"{escaped}"' if always or name[:1] in _SPECIAL_START else escaped


def unquote(field: str) -> str:
    """The name that one FIELD stands for. Octal bytes are UTF-8, or else Windows-1252."""
    if _QUOTED.fullmatch(field):
        field = field[1:-1]
    if "\\" not in field:
        return field
    raw = _ESCAPE.sub(
        lambda match: bytes([int(match[1], 8)]) if len(match[1]) > 1 else match[1], field.encode()
    )
    if b"\0" in raw:
        raise InputError(f"the name {field[:60]} holds a zero byte.")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return decode_text(raw, f"the name {field[:60]}")
