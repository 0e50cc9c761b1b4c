"""Which strokes of a page the reader sees as ink, and which are highlights or paint that covers ink.

Formats without a highlighter or an eraser leave users to make do with a wide, translucent or white pen.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.ink.files.erasers import Eraser, inside, near
from pyhwr.ink.files.styles import Pen, channels

_TRANSLUCENT = 0.6  # the highest opacity of a pen that may be used as a highlighter
_BRUSH = 4  # an opaque pen of this many usual widths may be used to paint
_SAME_COLOUR = 0.025  # the greatest difference in any channel that nobody sees
_CURVED = 1.5  # the least extent of a letter across its main direction, in widths of its pen
_FEWEST_LETTERS = 3
_STROKES_TRIED = 40  # of each pen
_MAX_PENS = 200  # that are tried on one page


class Stroke(NamedTuple):
    """points: (points, 2 or 3). hidden, lifts: (points,) as in `Builder.add`."""

    number: int
    points: np.ndarray
    pen: Pen
    hidden: np.ndarray | None = None
    lifts: np.ndarray | None = None


class Backdrop(NamedTuple):
    """An area that lies under the strokes from this number on. A picture has no colour."""

    number: int
    outline: np.ndarray
    colour: int | None
    opacity: float = 1.0


class Sorted(NamedTuple):
    ink: list[Stroke]
    highlights: list[Stroke]
    paint: list[Stroke]

    @property
    def erasers(self) -> list[Eraser]:
        return [Eraser(s.number, s.points[:, :2], s.pen.width, None) for s in self.paint if s.pen.width]


def _usual_width(strokes: Sequence[Stroke]) -> float:
    """The lower median, over the freehand strokes if there are any."""
    freehand = [stroke for stroke in strokes if not stroke.pen.shape] or strokes
    return (
        sorted(stroke.pen.width or 0 for stroke in freehand)[(len(freehand) - 1) // 2] if strokes else np.inf
    )


def _finite(stroke: Stroke) -> np.ndarray:
    return stroke.points[np.isfinite(stroke.points[:, :2]).all(axis=1), :2]


def _middles(strokes: Sequence[Stroke]) -> np.ndarray:
    """(strokes, 2) a point of each."""
    return np.nan_to_num(
        np.reshape([s.points[len(s.points) // 2, :2] for s in strokes], (-1, 2)), posinf=0, neginf=0
    )


def _is_curved(stroke: Stroke) -> bool:
    if len(xy := _finite(stroke)) < 3:
        return False
    xy = xy - xy.mean(axis=0)
    across = np.linalg.eigh(xy.T @ xy)[1][:, 0]
    return bool(np.ptp(xy @ across) > _CURVED * (stroke.pen.width or 0))


def _lies_on(stroke: Stroke, points: np.ndarray) -> bool:
    """Whether a stroke hides any of these (points, 2)."""
    xy, radius = _finite(stroke), (stroke.pen.width or 0) / 2
    if not len(xy) or not radius:
        return False
    points = points[((points >= xy.min(axis=0) - radius) & (points <= xy.max(axis=0) + radius)).all(axis=1)]
    return bool(len(points) and near(points, xy, radius).any())


def _sample(strokes: Sequence[Stroke]) -> Sequence[Stroke]:
    return strokes[:: len(strokes) // _STROKES_TRIED + 1]


def _share_on(strokes: Sequence[Stroke], points: np.ndarray) -> float:
    return float(np.mean([_lies_on(stroke, points) for stroke in _sample(strokes)]))


def _writes(strokes: Sequence[Stroke], other_ink: np.ndarray) -> bool:
    """Whether one pen's strokes are letters: many are curved, and few lie on the (points, 2) of other ink."""
    curved = [_is_curved(stroke) for stroke in _sample(strokes)]
    return sum(curved) >= max(_FEWEST_LETTERS, len(curved) / 3) and _share_on(strokes, other_ink) < 0.5


def _by_pen(strokes: Sequence[Stroke]) -> list[list[Stroke]]:
    """Pressure changes the width from stroke to stroke, so that does not tell pens apart."""
    pens = defaultdict(list)
    for stroke in strokes:
        pens[stroke.pen.colour, stroke.pen.opacity].append(stroke)
    groups = sorted(pens.values(), key=len, reverse=True)
    rare = [stroke for group in groups[_MAX_PENS:] for stroke in group]
    return groups[:_MAX_PENS] + [rare] * bool(rare)


def _without(strokes: Sequence[Stroke], others: Sequence[Stroke]) -> list[Stroke]:
    numbers = {stroke.number for stroke in others}
    return [stroke for stroke in strokes if stroke.number not in numbers]


def _highlights(strokes: list[Stroke]) -> list[Stroke]:
    """Translucent strokes that are wider than the usual pen, unless they are writing themselves."""
    faint = [stroke for stroke in strokes if stroke.pen.opacity <= _TRANSLUCENT]
    if not faint:
        return []
    opaque = _without(strokes, faint)
    has_pen = any(not stroke.pen.shape for stroke in opaque)
    usual = _usual_width(opaque if has_pen else strokes)
    wide = [stroke for stroke in faint if (stroke.pen.width or 0) > usual]
    other_ink = _middles(_without(strokes, wide))
    return [stroke for pen in _by_pen(wide) if not _writes(pen, other_ink) for stroke in pen]


def _brush_strokes(strokes: list[Stroke]) -> list[Stroke]:
    """Very wide, opaque strokes that lie on ink, or under it."""
    least = _BRUSH * _usual_width(strokes)
    wide = [s for s in strokes if 0 < least <= (s.pen.width or 0) and s.pen.opacity == 1 and not s.pen.shape]
    if not wide:
        return []
    other_ink = _middles(_without(strokes, wide))
    painting = (
        pen for pen in _by_pen(wide) if not _writes(pen, other_ink) and _share_on(pen, other_ink) >= 0.5
    )
    return [stroke for pen in painting for stroke in pen]


def _colours_behind(strokes: list[Stroke], paper: int | None, backdrops: Sequence[Backdrop]) -> np.ndarray:
    """(strokes, 3) the colour behind the middle of each stroke; NaN where that is not known."""
    behind = np.tile(np.full(3, np.nan) if paper is None else channels(paper), (len(strokes), 1))
    if backdrops:
        middles, numbers = _middles(strokes), np.array([stroke.number for stroke in strokes])
        for number, outline, colour, opacity in backdrops:
            boxed = ((middles >= outline.min(axis=0)) & (middles <= outline.max(axis=0))).all(axis=1)
            on = np.flatnonzero(boxed & (numbers >= number))
            on = on[inside(middles[on], outline)]
            own = np.nan if colour is None else channels(colour)
            behind[on] = own if opacity == 1 else opacity * own + (1 - opacity) * behind[on]
    return behind


def _whiteout(strokes: list[Stroke], paper: int | None, backdrops: Sequence[Backdrop]) -> list[Stroke]:
    """Strokes of the colour that is behind them. On a picture, those of the paper's that are no writing."""
    colours = {s.pen.colour: channels(s.pen.colour) for s in strokes if s.pen.colour is not None}
    behind = _colours_behind(strokes, paper, backdrops)
    is_unknown = np.isnan(behind[:, 0])
    if paper is not None:
        behind[is_unknown] = channels(paper)
    no_colour = np.full(3, np.nan)
    own = np.reshape([colours.get(stroke.pen.colour, no_colour) for stroke in strokes], (-1, 3))  # type: ignore[arg-type]
    matches = np.flatnonzero(np.abs(own - behind).max(axis=1) <= _SAME_COLOUR)
    if not len(matches):
        return []
    white = [strokes[index] for index in matches]
    others = _without(strokes, white)
    # The main pen writes on something dark that the file does not show, as in an app's dark theme.
    if len(white) > len(others) and _usual_width(white) <= _usual_width(others):
        return []
    on_pictures = [strokes[index] for index in matches if is_unknown[index]]
    return _without(white, on_pictures) if on_pictures and _writes(on_pictures, _middles(others)) else white


def sort_strokes(strokes: Sequence[Stroke], paper: int | None, backdrops: Sequence[Backdrop]) -> Sorted:
    """Invisible strokes are in none of the lists."""
    ink = [stroke for stroke in strokes if stroke.pen.opacity > 0]
    highlights = _highlights(ink)
    ink = _without(ink, highlights)
    paint = _whiteout(ink, paper, backdrops)
    paint += _brush_strokes(_without(ink, paint))
    return Sorted(_without(ink, paint), highlights, sorted(paint, key=lambda stroke: stroke.number))
