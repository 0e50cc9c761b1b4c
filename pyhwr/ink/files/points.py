"""Lists of points, a row each, as CSV files and some JSON files hold them: cutting them into strokes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyhwr.ink.files import limits
from pyhwr.ink.files.source import Source


def _axis_names(axis: str) -> tuple[str, ...]:
    before = ("", "pos", "position", "coord", "point", "pen", "spline", "sensor", "offset", "page", "client")
    after = ("s", "pos", "position", "coord", "coordinate", "px", "mm", "cm")
    return (*(word + axis for word in before), *(axis + word for word in after))


COLUMN_NAMES = {
    "x": _axis_names("x"),
    "y": _axis_names("y"),
    "dx": ("dx", "deltax", "xdelta"),
    "dy": ("dy", "deltay", "ydelta"),
    "time": ("t", "time", "timestamp", "ts", "times", "timestamps", "timems", "tms", "ms", "sensortimestamp"),
    "stroke": (
        *("stroke", "strokeid", "strokenr", "strokeno", "strokenum", "strokenumber", "strokeindex"),
        *("strokeidx", "trace", "traceid", "segment", "pathid"),
    ),
    "index": ("idx", "id", "index", "s"),
    "down": ("pendown", "isdown", "down", "contact", "touch", "button", "buttonstatus", "onsurface"),
    "up": ("penup", "isup", "up", "penlift", "lift", "eos", "endofstroke", "strokeend", "newstroke"),
    "state": (
        "pen",
        "penstate",
        "penstatus",
        "state",
        "status",
        "event",
        "eventtype",
        "action",
        "phase",
        "type",
    ),
    "pressure": ("pressure", "p", "force", "f", "sensorpressure"),
    "page": ("page", "pageid", "pagenr", "pagenumber"),
}
_PAUSE = 5  # a gap of this many usual time steps is a lifted pen
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_JUMP = 4  # so is a step of this many long steps, where nothing else tells
_FEWEST_POINTS = 20  # from which the kind of a column can be told


def _changes(values: Sequence[Any]) -> np.ndarray:
    """(points,) whether a row's value differs from the one before. An empty cell repeats that one."""
    changed, last = np.zeros(len(values), bool), None
    for row, value in enumerate(values):
        if value not in ("", None):
            changed[row], last = value != last, value
    return changed


def _lifted(columns: Mapping[str, Sequence[Any]]) -> np.ndarray | None:
    """(points,) whether a row says that the pen is up, or None if no column tells."""
    for purpose in ("down", "up", "state", "pressure"):
        words = [str(value).lower() for value in columns.get(purpose, ())]
        try:
            values = np.array([_TRUTH.get(word, word.replace(",", ".") or 0) for word in words], np.float64)
        except ValueError:
            lifted = np.array([any(sign in word for sign in ("up", "end", "hover", "air")) for word in words])
        else:
            lifted = values > 0 if purpose == "up" else values <= 0
            if purpose == "state" and lifted.any() and not lifted.all() and _are_marks(~lifted):
                lifted = ~lifted
        if lifted.any() and not lifted.all():
            return lifted
    return None


def _are_marks(flags: np.ndarray) -> bool:
    """Whether flagged rows mostly stand alone: they then mark an end of a stroke, not a pen in the air."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return bool(np.median(edges[1::2] - edges[::2]) == 1)


def _cut_at_lifts(points: np.ndarray, lifted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(points,) twice: whether a row starts a stroke, and whether it is ink."""
    after = np.r_[False, lifted[:-1]]
    if not _are_marks(lifted):
        return after & ~lifted, ~lifted
    # The pen jumps before a mark that starts a stroke, and after one that ends it.
    jump = np.r_[0, np.hypot(*np.diff(points[:, :2], axis=0).T)]
    return lifted if np.nansum(jump[lifted]) > np.nansum(jump[after]) else after, np.ones(len(points), bool)


def _pauses(points: np.ndarray) -> np.ndarray:
    """(points,) whether a row follows a pause and a jump."""
    if points.shape[1] < 3 or not ((waits := np.diff(points[:, 2])) > 0).any():
        return np.zeros(len(points), bool)
    steps = np.hypot(*np.diff(points[:, :2], axis=0).T)
    return np.r_[False, (waits > _PAUSE * np.median(waits[waits > 0])) & (steps > np.nanmedian(steps))]


def _jumps(points: np.ndarray) -> np.ndarray:
    """(points,) whether a row lies far from the one before."""
    steps = np.hypot(*np.diff(points[:, :2], axis=0).T)
    if (steps > 0).sum() < _FEWEST_POINTS:
        return np.zeros(len(points), bool)
    return np.r_[False, steps > _JUMP * np.quantile(steps[steps > 0], 0.75)]


def look_like_offsets(xy: np.ndarray) -> bool:
    """Whether (points, 2) values are the pen's steps: they stay near 0, and keep crossing it in x and y.

    So do the positions of one character around the origin. But steps also hold single large values where the
    pen was lifted, or else change quickly and add up to a move to the right.
    """
    xy = xy[np.isfinite(xy).all(axis=1)]
    if len(xy) < _FEWEST_POINTS:
        return False
    halves = [values[values != 0] for half in np.array_split(xy, 2) for values in half.T]
    if min(np.count_nonzero(np.diff(np.sign(values))) for values in halves) < max(2, len(xy) / 100):
        return False
    size = np.hypot(*xy.T)
    neighbours = np.maximum(np.maximum(size[:-2], size[2:]), np.quantile(size, 0.75))
    is_jerky = np.median(np.hypot(*np.diff(xy, axis=0).T)) > 0.3 * np.median(size)
    advances = xy[:, 0].sum() > 0.4 * np.abs(xy[:, 0]).sum()
    return bool((is_jerky and advances) or (size[1:-1] > 2.5 * neighbours).any())


def with_positions(points: np.ndarray, source: Source, are_offsets: bool = False) -> np.ndarray:
    """All (points, 2 or 3) rows of a file, with x and y summed up if they are offsets."""
    if not are_offsets:
        if not look_like_offsets(points[:, :2]):
            return points
        source.warn("its x and y look like offsets from the point before, and are read as such")
    positions = np.where(np.isnan(points[:, :2]), np.nan, np.nancumsum(points[:, :2], axis=0))
    return np.column_stack([positions, points[:, 2:]])


def cut_strokes(
    points: np.ndarray, columns: Mapping[str, Sequence[Any]], source: Source, gaps: Sequence[int] = ()
) -> list[list[np.ndarray]]:
    """Cut (points, 2 or 3) rows into pages of strokes.

    A stroke column decides; else the pen's state or pressure; else empty rows (`gaps`) and pauses;
    and if there are none, long jumps.
    """
    inked = np.isfinite(points[:, :2]).all(axis=1)
    if not inked.any():
        return [[]]
    starts = _changes(columns.get("stroke") or columns.get("index") or [None] * len(points))
    numbered = "stroke" in columns or 1 < starts.sum() <= len(points) / 2
    lifted = _lifted(columns)
    if numbered:
        if lifted is not None and not _are_marks(lifted):
            inked &= ~lifted
    elif lifted is not None:
        starts, down = _cut_at_lifts(points, lifted)
        inked &= down
    else:
        starts = _pauses(points) | np.r_[False, ~inked[:-1]]
        if len(gaps) <= len(points) / 2:  # otherwise the file is double-spaced
            starts[list(gaps)] = True
        if not starts[np.argmax(inked) + 1 :].any() and len(points) >= _FEWEST_POINTS:
            source.warn("shows no pen lifts, such as a column `stroke`, so strokes are cut at long jumps")
            starts = _jumps(points)
    turned = _changes(columns.get("page") or [None] * len(points))
    stroke, page, points = np.cumsum(starts | turned)[inked], np.cumsum(turned)[inked], points[inked]
    firsts = np.flatnonzero(np.diff(stroke, prepend=-1))
    limits.check(source.name, strokes=len(firsts))
    pages: dict[int, list[np.ndarray]] = {}
    for first, part in zip(firsts, np.split(points, firsts[1:]), strict=False):
        pages.setdefault(page[first], []).append(part)
    return list(pages.values())
