"""Colours, pen widths and units of length, as ink formats give them."""

import re
from functools import lru_cache

import numpy as np

POINT_MM = 25.4 / 72
PIXEL_MM = 25.4 / 96

_HEX = re.compile(r"#([0-9a-f]{6})(?:[0-9a-f]{2})?|#([0-9a-f]{3})[0-9a-f]?")
_RGB = re.compile(r"rgba?\(\s*(\d{1,3})[\s,]+(\d{1,3})[\s,]+(\d{1,3})")
_NAMED = {
    **{"black": 0x000000, "grey": 0x808080, "gray": 0x808080, "white": 0xFFFFFF, "red": 0xE00000},
    **{"green": 0x008000, "blue": 0x3333CC, "lightgreen": 0x00C000, "lightblue": 0x00C0FF},
    **{"yellow": 0xF0C000, "orange": 0xFF8000, "magenta": 0xFF00FF, "pink": 0xFFC0D4, "violet": 0xA040C0},
    **{"lightred": 0xF87777, "lightviolet": 0xE085F4, "cyan": 0x00C0C0},
}


def usual_width(widths: np.ndarray) -> float:
    """The middle one of a stroke's (points,) widths, or 0. This is several times as quick as `np.median`."""
    return float(np.sort(widths)[len(widths) // 2]) if len(widths) else 0.0


def rgb(red: float, green: float, blue: float) -> int:
    """0xRRGGBB from three values of 0 to 255."""
    high, middle, low = (min(max(round(value), 0), 255) for value in (red, green, blue))
    return high << 16 | middle << 8 | low


def parse_colour(value: object) -> int | None:
    """0xRRGGBB from `#rgb`, `#rrggbb`, `rgb(r, g, b)` or a common name. Any opacity is dropped."""
    return _parse_colour(value[:40].strip().lower()) if isinstance(value, str) else None


@lru_cache(maxsize=256)
def _parse_colour(text: str) -> int | None:
    if match := _HEX.fullmatch(text):
        return int(match[1] or "".join(2 * digit for digit in match[2]), 16)
    if match := _RGB.match(text):
        return rgb(*map(int, match.groups()))
    return _NAMED.get(text.replace("-", ""))
