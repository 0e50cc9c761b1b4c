"""The classifier judges each stroke alone. These rules make the kinds within a line agree, in place."""

from itertools import pairwise

import numpy as np

from pyhwr.reader.layout.grouping import Strokes, WrittenLine, make_line
from pyhwr.reader.layout.kinds import COPY, LETTERS, MARKERS, Kind

_LEVEL = 4  # a stroke this many times as wide as high may be a rule
_LEAST_GAP = 0.15  # between two characters of a column, in its width; the strokes of one may not quite meet


def _share_below(page: Strokes, rule: int, letters: np.ndarray) -> float:
    """Of the ink of some strokes, that which lies under a level one."""
    path, (x, y) = page.shapes.path[rule], page.shapes.path[letters].T
    below = y < np.interp(x, *path[path[:, 0].argsort()].T)
    return float(np.average(below.mean(axis=0), weights=page.shapes.length[letters] + 1e-6))


def _settle_strikes(page: Strokes, strokes: np.ndarray) -> None:
    """Within a line, a strike takes out all that it covers or nothing, and nothing goes without one."""
    kinds, shapes, scores, limits = page.kinds, page.shapes, page.scores.kinds, page.thresholds
    letters = strokes[np.isin(kinds[strokes], LETTERS)]
    doubted, x = kinds[letters] == Kind.struck_out, shapes.centre[letters, 0]
    odds = scores[letters, Kind.struck_out] - scores[letters, Kind.writing]
    kinds[letters] = Kind.writing
    for strike in strokes[kinds[strokes] == Kind.strike_through]:
        beyond = np.maximum(shapes.low[strike, 0] - x, x - shapes.high[strike, 0]) / shapes.unit[letters]
        covered, near = beyond < 0, beyond < limits.strike_reach
        width, height = shapes.high[strike] - shapes.low[strike]
        is_level = width > _LEVEL * height and covered.any()
        if is_level and _share_below(page, strike, letters[covered]) < limits.underlined_share:
            kinds[strike] = Kind.rule
        elif (odds * shapes.length[letters])[covered].sum() > 0:
            kinds[letters[covered | (doubted & near)]] = Kind.struck_out
        elif not covered.any() or scores[strike, Kind.writing] > limits.bar:
            kinds[strike] = Kind.writing if near.any() else Kind.drawing


def find_missed_strikes(page: Strokes, lines: list[WrittenLine]) -> bool:
    """A rule that was drawn through the middle of words strikes them out. Says whether there was one."""
    kinds, shapes = page.kinds, page.shapes
    line_of, found = np.full(len(kinds), -1), False
    for number, line in enumerate(lines):
        line_of[line.strokes] = number
    width, height = (shapes.high - shapes.low).T
    centres, least = shapes.centre[:, 0], page.thresholds.struck_share
    is_rule = np.isin(kinds, [Kind.rule, Kind.strike_through]) & (width > _LEVEL * height)
    for rule in np.flatnonzero(is_rule).tolist():
        for number in set(line_of[page.neighbours[rule]].tolist()) - {-1}:
            line, left, right = lines[number], shapes.low[rule, 0], shapes.high[rule, 0]
            x = centres[line.strokes]
            letters = line.strokes[(x > left) & (x < right) & (line.strokes < rule)]
            covered = shapes.high[letters, 0].max(initial=left) - shapes.low[letters, 0].min(initial=right)
            is_word = covered > max(0.6 * width[rule], page.thresholds.widest_letter * line.height)
            if is_word and least < _share_below(page, rule, letters) < 1 - least:
                kinds[letters], kinds[rule], found = Kind.struck_out, Kind.strike_through, True
    return found


def settle_markers(page: Strokes, groups: list[np.ndarray]) -> None:
    """Bullets and check boxes come in lists, which decides the doubtful ones."""
    kinds, limits = page.kinds, page.thresholds
    groups = [strokes for strokes in groups if len(strokes) > 1]
    firsts = np.array([strokes[page.shapes.low[strokes, 0].argmin()] for strokes in groups], int)
    markers = page.scores.kinds[firsts][:, MARKERS]
    odds = np.logaddexp.reduce(markers, axis=1) - page.scores.kinds[firsts, Kind.writing]
    centres, reach = (
        page.shapes.centre[firsts],
        np.multiply([limits.list_width, limits.list_height], page.height),
    )
    others = centres[odds > 0]
    for line in np.flatnonzero((odds > -limits.marker_in_list) & (odds < -limits.marker_alone)):
        strokes = groups[line]
        if (np.abs(others - centres[line]) < reach).all(axis=1).sum() - (odds[line] > 0):
            kinds[firsts[line]] = MARKERS[markers[line].argmax()]
        else:
            kinds[strokes[np.isin(kinds[strokes], MARKERS)]] = Kind.writing


def stacked_characters(page: Strokes, strokes: np.ndarray) -> list[np.ndarray]:
    """A narrow, upright group in parts, if whole characters stand over each other in it.

    A dot, a bar or an accent is too low to be one, and goes with the nearer character.
    """
    low, high = page.shapes.low[strokes], page.shapes.high[strokes]
    width, height = high.max(axis=0) - low.min(axis=0)
    if width > height or page.scores.orientations[strokes].sum(axis=0).argmax():
        return [strokes]
    order = np.argsort(low[:, 1])
    bottoms, tops = low[order, 1], np.maximum.accumulate(high[order, 1])
    starts = np.flatnonzero(np.append(True, bottoms[1:] > tops[:-1] + _LEAST_GAP * width))
    bottoms, tops = bottoms[starts], np.maximum.reduceat(tops, starts)
    whole = np.flatnonzero(tops - bottoms > page.thresholds.least_character * max(width, *(tops - bottoms)))
    if len(whole) < 2 or (tops - bottoms).sum() < 0.4 * height:  # the dots of a colon are mostly gap
        return [strokes]
    gaps = bottoms[1:] - tops[:-1]
    cuts = [starts[lower + 1 + gaps[lower:upper].argmax()] for lower, upper in pairwise(whole)]
    return [np.sort(part) for part in np.split(strokes[order], cuts)]


def settled_line(page: Strokes, strokes: np.ndarray) -> WrittenLine | None:
    """The line that a group of strokes makes, if any. Kinds that do not fit their place are corrected."""
    kinds, shapes, limits = page.kinds, page.shapes, page.thresholds
    if (kinds[strokes] == Kind.writing).all():
        return make_line(page, strokes)
    _settle_strikes(page, strokes)
    letters, marker = (strokes[np.isin(kinds[strokes], which)] for which in (LETTERS, MARKERS))
    if len(marker) and len(letters):
        inside = (kinds[marker] != Kind.tick) & (shapes.high[marker, 0] > shapes.centre[letters, 0].min())
        sides = (shapes.high - shapes.low)[marker[inside]] / shapes.unit[marker[inside], None]
        around = (kinds[marker[inside]] == Kind.check_box) & (sides.max(axis=1) > limits.widest_letter)
        kinds[marker[inside]], marker = np.where(around, Kind.box, Kind.writing), marker[~inside]
        largest = limits.largest_marker * np.median(shapes.unit[letters])
        if len(marker) and np.ptp(shapes.path[marker], axis=(0, 1)).max() > largest:
            kinds[marker], marker = Kind.drawing, marker[:0]
    writing = strokes[kinds[strokes] == Kind.writing]
    return make_line(page, writing, marker) if len(writing) else None


def join_late_words(page: Strokes, lines: list[WrittenLine]) -> list[WrittenLine]:
    """A word or two that lie within a word's gap of a longer line, and level with it, belong to it."""
    lines, limits = sorted(lines, key=lambda line: line.left - line.right), page.thresholds
    ends, heights = np.array([line.ends for line in lines]), np.array([line.height for line in lines])
    free = np.array([not line.cell and not line.is_turned for line in lines])
    for index in reversed(np.flatnonzero(free).tolist()):
        word, (left, right), sizes = lines[index], ends[:index].transpose(1, 2, 0), heights[:index]
        if len(word.marker) or word.width > limits.late_word_width * word.height or word.evidence < 0:
            continue
        gaps = np.maximum(left[0] - word.right, word.left - right[0])
        along = np.clip((word.left - left[0]) / (right[0] - left[0] + 1e-9), 0, 1)
        drops = np.abs(left[1] + along * (right[1] - left[1]) - word.y)
        alike = np.abs(np.log(sizes / word.height)) < 0.6
        near = (gaps < limits.word_gap * sizes) & (drops < limits.late_word_drop * sizes)
        if len(hosts := np.flatnonzero(free[:index] & alike & near)):
            host = hosts[drops[hosts].argmin()]
            lines[host] = make_line(page, np.union1d(lines[host].strokes, word.strokes), lines[host].marker)
            del lines[index]
    return sorted(lines, key=lambda line: line.strokes[0])


def adopt_dashes(page: Strokes, group: np.ndarray) -> None:
    """A short flat stroke between two letters of a line, in time and in place, is a dash or an underscore."""
    kinds, height = page.kinds, page.height
    low, high, writing = page.shapes.low, page.shapes.high, kinds == Kind.writing
    width, rise = (high - low)[1:-1].T
    x, y = page.shapes.centre[1:-1].T
    flat = (width > 4 * rise) & (width < page.thresholds.widest_letter * height)
    between = writing[:-2] & writing[2:] & (group[:-2] == group[2:]) & (high[:-2, 0] < x) & (x < low[2:, 0])
    bottom, top = np.minimum(low[:-2, 1], low[2:, 1]), np.maximum(high[:-2, 1], high[2:, 1])
    level = (bottom - height < y) & (y < top)
    free = ~np.isin(kinds[1:-1], [Kind.strike_through, Kind.formula, COPY])
    dashes = 1 + np.flatnonzero(flat & between & level & free)
    kinds[dashes], group[dashes] = Kind.writing, group[dashes - 1]


def adopt_specks(page: Strokes, group: np.ndarray) -> None:
    """A few dots are no line. They join the likeliest line near them, or else count as stray touches."""
    kinds, shapes, neighbours, limits = page.kinds, page.shapes, page.neighbours, page.thresholds
    centres = shapes.centre
    for stray in np.flatnonzero(kinds == Kind.stray):
        others = neighbours[stray][kinds[neighbours[stray]] == Kind.writing]
        distances = np.abs(shapes.path[others] - centres[stray]).max(axis=2).min(axis=1)
        if (distances < limits.touching * page.height).any():
            kinds[stray] = Kind.writing
    writing = kinds == Kind.writing
    unit = np.where(writing[neighbours], shapes.size[neighbours], 0).max(axis=1).clip(max=page.height)
    large = np.bincount(group, writing & (shapes.size > limits.speck * unit), len(group))
    is_line = ((large > 0) | (np.bincount(group, minlength=len(group)) > limits.most_specks))[group]
    for speck in np.flatnonzero(writing & ~is_line):
        others = neighbours[speck]
        gaps = np.maximum(shapes.low[others] - shapes.high[speck], shapes.low[speck] - shapes.high[others])
        near = (
            writing[others] & is_line[others] & (gaps.max(axis=1) < limits.speck_reach * shapes.unit[others])
        )
        if near.any():
            group[speck] = group[others[near][page.scores.links[speck, near].argmax()]]
        else:
            kinds[speck] = Kind.stray
