"""The size and place that type's conventions give an isolated character. Lengths are in core heights."""

from typing import NamedTuple

import numpy as np

from pyhwr.ink.ink import Ink


class _Box(NamedTuple):
    """A character fills it in height or in width. Above 1, a top of 2 is the writer's capital height."""

    bottom: float
    top: float
    width: float = 2.4


_TALL = _Box(0, 2)
_BOXES = {
    character: box
    for characters, box in {
        "acemnorsuvwxzæœαεκνπστω": _Box(0, 1),
        "gpqyγημρφχ": _Box(-0.8, 1),
        "i": _Box(0, 1.6),
        "jψ¿¡": _Box(-0.8, 1.6),
        "()[]{}|/\\$§": _Box(-0.25, 2.2),
        "ßβζξ": _Box(-0.5, 2),
        "@": _Box(-0.15, 1.6),
        "+<>×÷": _Box(0.1, 1.25, 1.3),
        "±≤≥≠∈∉⊂∪∩≡": _Box(-0.05, 1.45, 1.5),
        "=≈": _Box(0.25, 1, 1.1),
        "→←↔∞": _Box(0.1, 1.1, 2.6),
        "⇒⇐⇔": _Box(-0.05, 1.3, 2.6),
        "↳": _Box(0.1, 1.9, 2.2),
        "-~": _Box(0.4, 0.8, 0.9),
        "_": _Box(-0.3, 0.05, 1.2),
        ".": _Box(0, 0.14, 0.14),
        "·": _Box(0.55, 0.7, 0.15),
        "•": _Box(0.45, 0.85, 0.4),
        "°": _Box(1.45, 2.05, 0.6),
        ",": _Box(-0.4, 0.2, 0.4),
        ":": _Box(0.05, 0.95, 0.4),
        ";": _Box(-0.4, 0.95, 0.5),
        "'\"`": _Box(1.4, 2.1, 0.6),
        "^*": _Box(0.9, 2, 1.1),
    }.items()
    for character in characters
}


def in_its_box(ink: Ink, character: str, capital_height: float, rng: np.random.Generator) -> Ink:
    bottom, top, width = _BOXES.get(character, _TALL)
    if character in "ij" and ink.num_strokes == 1:
        top = 1.0  # no dot
    if character == "ß":
        bottom *= rng.uniform(0, 2)  # hands differ in how far it descends
    bottom, top = (y if y <= 1 else 1 + (y - 1) * (capital_height - 1) for y in (bottom, top))
    low, high = ink.xy.min(axis=0), ink.xy.max(axis=0)
    spread = 0.08 if character.isalnum() else 0.2
    scale = np.exp(rng.normal(0, spread)) / max(*((high - low) / (width, top - bottom)), 1e-3)
    return ink.moved_to((ink.xy - (low + high) / 2) * scale + (0, (bottom + top) / 2 + rng.normal(0, 0.06)))
