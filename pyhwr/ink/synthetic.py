"""Synthetic cursive ink: Hershey's script font, joined up and distorted in a synthetic writer's style."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from HersheyFonts import HersheyFonts

from pyhwr.base.errors import InputError
from pyhwr.ink.ink import Ink

SAMPLES_PER_SECOND = 70
_FONT_X_HEIGHT = 9  # in the font's units; its base line lies as far below its origin
_MARK_OF_LETTER = {"i": 0, "j": 0, "t": -1, "x": -1}  # which of the glyph's strokes is its dot or bar
_PEN_UP_SECONDS = 0.15
_PRINT_SCALE = 0.75  # the print font is larger


def _arc(x: float, y: float, radii: tuple[float, float], degrees: tuple[float, float]) -> np.ndarray:
    angles = np.radians(np.linspace(*degrees, 20))
    return np.linspace(*radii, 20)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]) + (x, y)


# The font's own strokes for these two signs are unlike handwriting.
_AT_SIGN = np.vstack(
    [_arc(0, 0.6, (0.33, 0.33), (40, 390)), [[0.38, 0.3]], _arc(0, 0.6, (0.7, 0.8), (-15, 305))]
)
_PERCENT_SIGN = [
    _arc(0.2, 1.3, (0.2, 0.2), (80, 440)),
    np.array([[1.1, 1.6], [0.1, 0.0]]),
    _arc(1.0, 0.3, (0.2, 0.2), (80, 440)),
]


@dataclass(frozen=True)
class Hand:
    """How one synthetic writer writes. Lengths are in x-heights."""

    slant: float = 0.0  # shear added to the font's own
    size: float = 100.0  # device units for one x-height
    width: float = 1.0  # horizontal stretch
    wobble: float = 0.05  # how far the pen drifts from the font's path
    speed: float = 10.0  # x-heights per second
    pen_lifts: float = 0.1  # the fraction of letters after which the pen leaves the page
    marks_last: bool = False  # whether dots and bars wait until the end of the word

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Hand":
        return cls(
            slant=rng.uniform(-0.5, 0.2),
            size=rng.uniform(60, 200),
            width=rng.uniform(0.75, 1.15),
            wobble=rng.uniform(0.05, 0.12),
            speed=rng.uniform(7, 14),
            pen_lifts=rng.uniform(0, 0.4),
            marks_last=rng.random() < 0.3,
        )


class _Glyph(NamedTuple):
    strokes: list[np.ndarray]  # (points, 2) in x-heights, from the left end of the base line
    advance: float


@cache
def _font(name: str = "cursive") -> dict[str, _Glyph]:
    font = HersheyFonts()
    font.load_default_font(name)
    return {
        character: _Glyph(
            [
                (np.array(s) - (glyph.left_offset, _FONT_X_HEIGHT)) * (1, -1) / _FONT_X_HEIGHT
                for s in glyph.strokes
            ],
            glyph.char_width / _FONT_X_HEIGHT,
        )
        for character, glyph in font.all_glyphs.items()
    }


def _paths(text: str, hand: Hand, rng: np.random.Generator) -> list[np.ndarray]:
    """The corners of each stroke, in writing order."""
    paths: list[np.ndarray] = []
    left = 0.0
    for word in text.split():
        marks: list[np.ndarray] = []
        pen_down = False
        for character in word:
            if character not in _font():
                raise InputError(f"the synthetic font has no {character!r}. It has only ASCII.")
            glyph, scale = _font()[character], rng.normal(1, hand.wobble, 2).clip(0.7, 1.3)
            strokes = [stroke * scale + (left, 0) for stroke in glyph.strokes]
            left += glyph.advance * scale[0]
            if character in _MARK_OF_LETTER:
                marks.append(strokes.pop(_MARK_OF_LETTER[character]))
            if character.islower():
                paths.append(np.concatenate([paths.pop(), *strokes] if pen_down else strokes))
            else:
                paths += strokes
            pen_down = character.islower() and rng.random() >= hand.pen_lifts
            if marks and not hand.marks_last:
                paths.append(marks.pop())
                pen_down = False
        paths += marks
        left += rng.uniform(1.2, 2.2)
    return paths


def _sample(path: np.ndarray, step: float, rng: np.random.Generator) -> np.ndarray:
    """Points along a path, from a pen whose speed oscillates around `step` per sample."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
    ticks = np.arange(int(along[-1] / step) + 2)
    travelled = np.cumsum(1 + 0.5 * np.sin(ticks * rng.uniform(0.4, 0.7) + rng.uniform(0, 2 * np.pi)))
    at = np.interp(travelled, travelled[[0, -1]], along[[0, -1]])
    return np.column_stack([np.interp(at, along, path[:, axis]) for axis in (0, 1)])


def _drift(points: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """A smooth displacement of about unit size. `waves`: (2, waves, 3) x and y frequency, and phase."""
    return np.column_stack([np.sin(points @ wave[:, :2].T + wave[:, 2]).sum(axis=1) for wave in waves]) / 1.5


def printed_character(character: str, rng: np.random.Generator) -> Ink:
    """One synthetic, unsteady print character, with its base line at 0 and an x-height of about 1."""
    if character.isspace() or character not in _font("futural"):
        raise InputError(f"the synthetic font has no {character!r}. It has only ASCII.")
    if character == "1" and rng.random() < 0.6:
        character = "I"  # a bare stem
    paths = [path * _PRINT_SCALE for path in _font("futural")[character].strokes]
    if character == "@":
        paths = [_AT_SIGN]
    if character == "%":
        paths = [_PERCENT_SIGN[index] for index in ([0, 1, 2], [1, 0, 2], [0, 2, 1])[rng.integers(3)]]
    waves = rng.uniform(-1, 1, (2, 4, 3)) * (2.5, 2.5, np.pi)
    scale = np.exp(rng.normal(0, 0.15, 2)) * (0.7 if character in "+=*" else 1)
    strokes = [_sample(path[::-1] if rng.random() < 0.1 else path, 0.1, rng) for path in paths]
    return Ink.from_strokes((s + 0.07 * _drift(s, waves) + rng.normal(0, 0.05, 2)) * scale for s in strokes)


def synthesize(text: str, hand: Hand | None = None, seed: int | np.random.Generator = 0) -> Ink:
    """One line of synthetic ink for ASCII text, with times in seconds. The base line is near y = 0."""
    hand = hand or Hand()
    rng = np.random.default_rng(seed)
    waves = rng.uniform(-1, 1, (2, 4, 3)) * (2.5, 2.5, np.pi)
    shape = hand.size * np.array([[hand.width, rng.normal(0, 0.015)], [hand.slant, 1]])
    strokes, clock = [], 0.0
    for path in _paths(text, hand, rng):
        points = _sample(path, hand.speed / SAMPLES_PER_SECOND, rng)
        points += hand.wobble * (_drift(points, waves) + rng.normal(0, 0.1, points.shape))
        times = clock + np.arange(len(points)) / SAMPLES_PER_SECOND
        strokes.append(np.column_stack([points @ shape, times]))
        clock = times[-1] + _PEN_UP_SECONDS
    return Ink.from_strokes(strokes)
