"""The classifier judges each stroke alone. These rules make the kinds within a line agree, in place."""

import numpy as np

from pyhwr.reader.layout.grouping import WrittenLine, make_line
from pyhwr.reader.layout.network import COPY, Kind, Scores
from pyhwr.reader.layout.shapes import Shapes

_MAYBE_A_BAR = -3.0  # log probability of writing; above it, a strike that takes out nothing is a bar
_IN_A_LIST, _ALONE = 3.0, -2.0  # log odds for a marker that has others under or over it, or none
_LIST_REACH = np.array([1.2, 15.0])  # heights, sideways and up or down
_LARGEST_MARKER = 4.0  # local units; a longer line or arrow points at a label
_SPECK = 0.5  # of the writing's height; a line of nothing larger is no line
_SPECK_REACH = 2.5  # heights, within which it joins a line
_MOST_SPECKS = 3
_TOUCHING = 0.6  # heights; a dot so close to writing is part of it
_STRUCK_SHARE = 0.3  # of a word's ink, which a strike has at least on each side of it
_WIDEST_LETTER, _WORD_GAP = 3.0, 2.0  # heights


def _settle_strikes(strokes: np.ndarray, kinds: np.ndarray, shapes: Shapes, scores: Scores) -> None:
    """Within a line, a strike takes out all that it covers or nothing, and nothing goes without one."""
    letters = strokes[kinds[strokes] <= Kind.struck_out]
    doubted, x = kinds[letters] == Kind.struck_out, shapes.centre[letters, 0]
    odds = scores.kinds[letters, Kind.struck_out] - scores.kinds[letters, Kind.writing]
    kinds[letters] = Kind.writing
    for strike in strokes[kinds[strokes] == Kind.strike_through]:
        beyond = np.maximum(shapes.low[strike, 0] - x, x - shapes.high[strike, 0]) / shapes.unit[letters]
        if (odds * shapes.length[letters])[beyond < 0].sum() > 0:
            kinds[letters[(beyond < 0) | (doubted & (beyond < 2))]] = Kind.struck_out
        elif not (beyond < 0).any() or scores.kinds[strike, Kind.writing] > _MAYBE_A_BAR:
            kinds[strike] = Kind.writing if (beyond < 2).any() else Kind.drawing


def _runs_through(rule: np.ndarray, letters: np.ndarray, shapes: Shapes) -> bool:
    """Whether a level path of (points, 2) halves the ink of some strokes."""
    x, y = shapes.path[letters].T
    below = y < np.interp(x, *rule[rule[:, 0].argsort()].T)
    return (
        abs(np.average(below.mean(axis=0), weights=shapes.length[letters] + 1e-6) - 0.5) < 0.5 - _STRUCK_SHARE
    )


def find_missed_strikes(
    lines: list[WrittenLine], kinds: np.ndarray, shapes: Shapes, neighbours: np.ndarray
) -> bool:
    """A rule that was drawn through the middle of words strikes them out. Says whether there was one."""
    line_of, found = np.full(len(kinds), -1), False
    for number, line in enumerate(lines):
        line_of[line.strokes] = number
    width, height = (shapes.high - shapes.low).T
    for rule in np.flatnonzero(np.isin(kinds, [Kind.rule, Kind.strike_through]) & (width > 4 * height)):
        for number in set(line_of[neighbours[rule]].tolist()) - {-1}:
            line, left, right = lines[number], shapes.low[rule, 0], shapes.high[rule, 0]
            x = shapes.centre[line.strokes, 0]
            letters = line.strokes[(x > left) & (x < right) & (line.strokes < rule)]
            covered = shapes.high[letters, 0].max(initial=left) - shapes.low[letters, 0].min(initial=right)
            if covered > max(0.6 * width[rule], _WIDEST_LETTER * line.height) and _runs_through(
                shapes.path[rule], letters, shapes
            ):
                kinds[letters], kinds[rule], found = Kind.struck_out, Kind.strike_through, True
    return found


def settle_markers(
    groups: list[np.ndarray], kinds: np.ndarray, shapes: Shapes, scores: Scores, height: float
) -> None:
    """Bullets and check boxes come in lists, which decides the doubtful ones."""
    groups = [strokes for strokes in groups if len(strokes) > 1]
    firsts = np.array([strokes[shapes.low[strokes, 0].argmin()] for strokes in groups], int)
    markers = scores.kinds[firsts, Kind.bullet : Kind.tick + 1]
    odds = np.logaddexp.reduce(markers, axis=1) - scores.kinds[firsts, Kind.writing]
    centres = shapes.centre[firsts]
    others = centres[odds > 0]
    for line in np.flatnonzero((odds > -_IN_A_LIST) & (odds < -_ALONE)):
        near = (np.abs(others - centres[line]) < _LIST_REACH * height).all(axis=1).sum() - (odds[line] > 0)
        strokes = groups[line]
        if near:
            kinds[firsts[line]] = Kind.bullet + markers[line].argmax()
        else:
            kinds[strokes[kinds[strokes] >= Kind.bullet]] = Kind.writing


def settled_line(
    strokes: np.ndarray, kinds: np.ndarray, shapes: Shapes, scores: Scores
) -> WrittenLine | None:
    """The line that a group of strokes makes, if any. Kinds that do not fit their place are corrected."""
    if (kinds[strokes] != Kind.writing).any():
        _settle_strikes(strokes, kinds, shapes, scores)
    letters, marker = strokes[kinds[strokes] <= Kind.struck_out], strokes[kinds[strokes] >= Kind.bullet]
    if len(marker) and len(letters):
        inside = (kinds[marker] != Kind.tick) & (shapes.high[marker, 0] > shapes.centre[letters, 0].min())
        around = shapes.size[marker[inside]] > _WIDEST_LETTER * shapes.unit[marker[inside]]
        kinds[marker[inside]], marker = np.where(around, Kind.box, Kind.writing), marker[~inside]
        if len(marker) and np.ptp(shapes.path[marker], axis=(0, 1)).max() > _LARGEST_MARKER * np.median(
            shapes.unit[letters]
        ):
            kinds[marker], marker = Kind.drawing, marker[:0]
    writing = strokes[kinds[strokes] == Kind.writing]
    return make_line(writing, marker, shapes, scores) if len(writing) else None


def join_late_words(lines: list[WrittenLine], shapes: Shapes, scores: Scores) -> list[WrittenLine]:
    """A word or two that lie within a word's gap of a longer line, and level with it, belong to it."""
    lines = sorted(lines, key=lambda line: line.left - line.right)
    ends, heights = np.array([line.ends for line in lines]), np.array([line.height for line in lines])
    free = np.array([not line.cell and not line.is_turned for line in lines])
    for index in reversed(np.flatnonzero(free).tolist()):
        word, (left, right) = lines[index], ends[:index].transpose(1, 2, 0)
        if len(word.marker) or word.right - word.left > 12 * word.height or word.evidence < 0:
            continue
        gaps = np.maximum(left[0] - word.right, word.left - right[0])
        along = np.clip((word.left - left[0]) / (right[0] - left[0] + 1e-9), 0, 1)
        drops = np.abs(left[1] + along * (right[1] - left[1]) - word.y)
        alike = np.abs(np.log(heights[:index] / word.height)) < 0.6
        hosts = np.flatnonzero(
            free[:index] & alike & (gaps < _WORD_GAP * heights[:index]) & (drops < 0.7 * heights[:index])
        )
        if len(hosts):
            host = hosts[drops[hosts].argmin()]
            lines[host] = make_line(
                np.union1d(lines[host].strokes, word.strokes), lines[host].marker, shapes, scores
            )
            del lines[index]
    return sorted(lines, key=lambda line: line.strokes[0])


def adopt_dashes(group: np.ndarray, kinds: np.ndarray, shapes: Shapes, height: float) -> None:
    """A short flat stroke between two letters of a line, in time and in place, is a dash or an underscore."""
    low, high, writing = shapes.low, shapes.high, kinds == Kind.writing
    width, rise = (high - low)[1:-1].T
    x, y = shapes.centre[1:-1].T
    flat = (width > 4 * rise) & (width < _WIDEST_LETTER * height) & (kinds[1:-1] != Kind.strike_through)
    between = writing[:-2] & writing[2:] & (group[:-2] == group[2:]) & (high[:-2, 0] < x) & (x < low[2:, 0])
    bottom, top = np.minimum(low[:-2, 1], low[2:, 1]), np.maximum(high[:-2, 1], high[2:, 1])
    level = (bottom - height < y) & (y < top)
    dashes = 1 + np.flatnonzero(flat & between & level & (kinds[1:-1] != COPY))
    kinds[dashes], group[dashes] = Kind.writing, group[dashes - 1]


def adopt_specks(
    group: np.ndarray,
    kinds: np.ndarray,
    shapes: Shapes,
    neighbours: np.ndarray,
    links: np.ndarray,
    height: float,
) -> None:
    """A few dots are no line. They join the likeliest line near them, or else count as stray touches."""
    for stray in np.flatnonzero(kinds == Kind.stray):
        others = neighbours[stray][kinds[neighbours[stray]] == Kind.writing]
        distances = np.abs(shapes.path[others] - shapes.centre[stray]).max(axis=2).min(axis=1)
        if (distances < _TOUCHING * height).any():
            kinds[stray] = Kind.writing
    writing = kinds == Kind.writing
    unit = np.where(writing[neighbours], shapes.size[neighbours], 0).max(axis=1).clip(max=height)
    large = np.bincount(group, writing & (shapes.size > _SPECK * unit), len(group))
    is_line = ((large > 0) | (np.bincount(group, minlength=len(group)) > _MOST_SPECKS))[group]
    for speck in np.flatnonzero(writing & ~is_line):
        others = neighbours[speck]
        gaps = np.maximum(shapes.low[others] - shapes.high[speck], shapes.low[speck] - shapes.high[others])
        near = writing[others] & is_line[others] & (gaps.max(axis=1) < _SPECK_REACH * shapes.unit[others])
        if near.any():
            group[speck] = group[others[near][links[speck, near].argmax()]]
        else:
            kinds[speck] = Kind.stray
