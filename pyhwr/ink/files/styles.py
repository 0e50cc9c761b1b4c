"""Colours, pens, fonts and units of length, as ink formats give them."""

import base64
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal, NamedTuple
from urllib.parse import unquote_to_bytes

import numpy as np

POINT_MM = 25.4 / 72
PIXEL_MM = 25.4 / 96
BLACK, WHITE = 0x000000, 0xFFFFFF
HAIRLINE = 0.1  # of a stroke's usual width; a thinner segment is not seen, and stands for a pen lift
HATCHING = 0.3  # a hatched area is drawn as a filling of this opacity

_MAX_COLOUR_CHARACTERS = 80
_MONOSPACED = re.compile(r"mono|courier|consol|cascadia|code", re.IGNORECASE)
_SERIFED = re.compile(r"(?<!sans[- ])serif|times|georgia|garamond|cambria|palatino|roman", re.IGNORECASE)


class Colour(NamedTuple):
    """rgb: 0xRRGGBB, or None where the file gives no colour. alpha: from 0, which is invisible, to 1."""

    rgb: int | None = None
    alpha: float = 1.0


class Pen(NamedTuple):
    """How a stroke was drawn; see `Page` and `Mark`. None stands for what the format does not say."""

    colour: int | None = None
    width: float | None = None
    layer: int | None = None
    shape: bool | None = None
    opacity: float = 1.0
    is_highlighter: bool = False
    dashes: tuple[float, ...] = ()


def usual_width(widths: np.ndarray) -> float:
    """The middle one of a stroke's (points,) widths, or 0. This is several times as quick as `np.median`."""
    return float(np.sort(widths)[len(widths) // 2]) if len(widths) else 0.0


def rgb(red: float, green: float, blue: float) -> int:
    """0xRRGGBB from three values of 0 to 1."""
    high, middle, low = (round(255 * min(max(float(value), 0), 1)) for value in (red, green, blue))
    return high << 16 | middle << 8 | low


def channels(colour: int) -> np.ndarray:
    """(3,) red, green and blue, from 0 to 1."""
    return np.array(list(colour.to_bytes(3))) / 255


def parse_colour(value: object, palette: Mapping[str, int] | None = None) -> Colour:
    """A name in an app's own palette, or else a colour of CSS."""
    if not isinstance(value, str):
        return Colour()
    return Colour(palette[value]) if palette and value in palette else _css(value[:_MAX_COLOUR_CHARACTERS])


@lru_cache(maxsize=256)
def _css(text: str) -> Colour:
    from tinycss2.color4 import Color, parse_color

    if not isinstance(colour := parse_color(text), Color):
        return Colour()
    if colour.space not in ("srgb", "hsl", "hwb"):  # tinycss2 converts no other space
        return Colour(None, colour.alpha)
    return Colour(rgb(*colour.to("srgb").coordinates), colour.alpha)


def font_family(name: object) -> Literal["sans", "serif", "mono"]:
    text = str(name)[:200]
    return "mono" if _MONOSPACED.search(text) else "serif" if _SERIFED.search(text) else "sans"


def alignment(name: object) -> Literal["left", "center", "right"]:
    return (
        "center"
        if name in ("center", "middle", "ctr")
        else "right"
        if name in ("right", "end", "r")
        else "left"
    )


def data_url(url: object) -> bytes | None:
    """The content of a `data:` URL. None for any other, since nothing is fetched."""
    if not isinstance(url, str) or not url.startswith("data:"):
        return None
    kind, _, content = url.partition(",")
    return base64.b64decode(content + "==") if kind.endswith(";base64") else unquote_to_bytes(content)
