"""The base64 form of lz-string, an LZW variant in which Obsidian's Excalidraw plug-in stores drawings.

The libraries for it unpack without a limit, and the output can grow with the square of the input.
"""

import string

from pyhwr.ink.files import limits

_DIGITS = string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/"
_BITS = {ord(digit): f"{value:06b}" for value, digit in enumerate(_DIGITS)} | dict.fromkeys(b"= \t\r\n", "")
_END = 2  # the codes below it announce a new character of 8 or 16 bits


def _codes(bits: str, name: object) -> list[int | str]:
    """Characters, and numbers of dictionary entries. The size of the output is checked on the way."""
    codes: list[int | str] = []
    lengths, position, previous, total = [0] * (_END + 1), 0, 0, 0

    def take(count: int) -> int:
        nonlocal position
        position += count
        if position > len(bits):
            raise ValueError("its compressed drawing is cut short")
        return int(bits[position - count : position][::-1], 2)

    while (code := take(len(lengths).bit_length())) != _END:
        if code < _END:
            codes.append(chr(take(8 << code)))
            lengths.append(length := 1)
        elif code <= len(lengths) and previous:
            codes.append(code)
            length = lengths[code] if code < len(lengths) else previous + 1
        else:
            raise ValueError("its compressed drawing is garbled")
        if previous:
            lengths.append(previous + 1)
        previous, total = length, total + length
        if total > limits.most("bytes"):
            limits.check(name, bytes=total)
    return codes


def decompress(text: str, name: object) -> str:
    entries, parts = [""] * (_END + 1), [""]
    for code in _codes(text.translate(_BITS), name):
        previous = parts[-1]
        if isinstance(code, str):
            entries.append(part := code)
        else:
            part = entries[code] if code < len(entries) else previous + previous[0]
        if previous:
            entries.append(previous + part[0])
        parts.append(part)
    # The characters are UTF-16 code units.
    return "".join(parts).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
