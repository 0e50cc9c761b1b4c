"""A page's strokes to written lines and the rest."""

from dataclasses import dataclass, replace

import numpy as np

from pyhwr.base.store import Arrays
from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.ink.document import Page
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import usual_height
from pyhwr.reader.layout.copies import find_copies
from pyhwr.reader.layout.corrections import (
    adopt_dashes,
    adopt_specks,
    find_missed_strikes,
    join_late_words,
    settle_markers,
    settled_line,
)
from pyhwr.reader.layout.graph import NEIGHBOURS, StrokeGraph, edge_features, find_neighbours
from pyhwr.reader.layout.grouping import Cell, WrittenLine, cluster, make_line, members_of
from pyhwr.reader.layout.network import COPY, ORIENTATIONS, Kind, Scores, classify, load_weights, log_softmax
from pyhwr.reader.layout.shapes import Shapes, measure, shape_features
from pyhwr.reader.layout.tables import Table, find_tables

_WRITING_BIAS = 0.7  # log odds; a lost letter does more harm than a stroke too many
_LONE = -2.0  # log odds above which all the ink is taken as one word
_MOST_LONE_STROKES = 60
_CHARACTER_STROKES, _CHARACTER_LENGTH = 4, 4.5  # at most; the length is in times its size
_OVERSIZED = 2.5  # times the page's usual stroke height
_LEAST_SLOPE = 0.05  # radians
_SHARED_PLACE = 0.3  # of a layer's writing: if so much lies on another's, they are separate texts


@dataclass(frozen=True, eq=False)
class Layout:
    """What a page's strokes are, with the page set upright and level."""

    shapes: Shapes
    kinds: np.ndarray  # (strokes,) a `Kind`, or COPY
    lines: list[WrittenLine]  # in the order in which they were begun
    tables: list[Table]
    orientations: np.ndarray  # (ORIENTATIONS,) the log probability that its writing lies each way
    lone: bool = False  # it is one word or character
    sheets: np.ndarray | None = None  # (strokes,) where layers hold separate texts, the layer of each


def _scores(shapes: Shapes, neighbours: np.ndarray, weights: Arrays) -> Scores:
    return classify(
        StrokeGraph(shape_features(shapes), neighbours, edge_features(shapes, neighbours)), weights
    )


def _classify_parts(ink: Ink, parts: list[np.ndarray], weights: Arrays) -> tuple[np.ndarray, Scores]:
    """The neighbours and scores of all strokes, with each part seen alone. Other strokes are strays."""
    count = ink.num_strokes
    neighbours = np.repeat(np.arange(count)[:, None], NEIGHBOURS, axis=1)
    kinds = np.tile(np.where(np.arange(len(Kind)) == Kind.stray, 0.0, -30.0), (count, 1))
    scores = Scores(kinds, np.zeros((count, ORIENTATIONS)), np.zeros(count), np.zeros(neighbours.shape))
    for part in parts:
        shapes = measure(ink.select(part))
        found = find_neighbours(shapes)
        neighbours[part] = part[found]
        for whole, rows in zip(scores, _scores(shapes, found, weights), strict=True):
            whole[part] = rows
    return neighbours, scores


def _layers_collide(shapes: Shapes, neighbours: np.ndarray, layers: np.ndarray, writing: np.ndarray) -> bool:
    """Whether much of one layer's writing lies on that of another."""
    low, high = shapes.low[:, None], shapes.high[:, None]
    overlap = np.minimum(high, shapes.high[neighbours]) - np.maximum(low, shapes.low[neighbours])
    smaller = np.minimum(high - low, (shapes.high - shapes.low)[neighbours])
    covered = (
        (overlap > smaller / 2).all(axis=2) & (layers[neighbours] != layers[:, None]) & writing[neighbours]
    )
    shares = members_of(layers[writing], covered.any(axis=1)[writing])
    return any(share.mean() > _SHARED_PLACE for share in shares)


def _likeliest_kinds(scores: Scores) -> np.ndarray:
    other = scores.kinds[:, 1:]
    writing = scores.kinds[:, Kind.writing] + _WRITING_BIAS > np.logaddexp.reduce(other, axis=1)
    return np.where(writing, Kind.writing, 1 + other.argmax(axis=1))


def _oversized(lines: list[WrittenLine], shapes: Shapes, usable: np.ndarray) -> list[np.ndarray]:
    """The strokes in and beside each very large line. Seen alone, its letters do not look like drawings."""
    parts = []
    for line in lines:
        if line.height > _OVERSIZED and len(line.strokes) > 2:
            strokes = np.arange(max(line.strokes[0] - 8, 0), min(line.strokes[-1] + 9, len(usable)))
            x, y = shapes.centre[strokes].T
            level = np.abs(y - np.interp(x, *line.ends.T)) < line.height
            parts.append(np.union1d(line.strokes, strokes[level & usable[strokes]]))
    return parts


def _levelling(lines: list[WrittenLine]) -> np.ndarray | None:
    """The rotation that levels the long lines, if they slope."""
    steps = np.array([line.ends[1] - line.ends[0] for line in lines if line.is_long]).reshape(-1, 2)
    if not len(steps) or abs(angle := np.median(np.arctan2(steps[:, 1], steps[:, 0]))) < _LEAST_SLOPE:
        return None
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def _find_lines(
    kinds: np.ndarray, shapes: Shapes, neighbours: np.ndarray, scores: Scores
) -> tuple[list[WrittenLine], list[Table]]:
    writing, centres = kinds == Kind.writing, shapes.centre
    if not writing.any():
        return [], []
    ruled = np.isin(kinds, [Kind.rule, Kind.box, Kind.drawing])
    height = usual_height(shapes.height[writing] + 1e-3)
    tables = find_tables(shapes.path[ruled], centres[writing], height)
    cells = np.full((len(kinds), 3), -1)
    for number, table in enumerate(tables):
        inside = table.holds(centres)
        cells[inside, 0], cells[inside, 1:] = number, table.cells(centres[inside])
    # Rows are left to the links, since a tail or a dot may cross a rule.
    member, own = kinds <= Kind.tick, np.broadcast_to(np.arange(len(kinds))[:, None], neighbours.shape)
    column, its_column = cells[own, 2], cells[neighbours, 2]
    linked = member[own] & member[neighbours] & ((column == its_column) | (column < 0) | (its_column < 0))
    group = cluster(len(kinds), np.array([own[linked], neighbours[linked]]), scores.links[linked])
    adopt_dashes(group, kinds, shapes, height)
    adopt_specks(group, kinds, shapes, neighbours, scores.links, height)
    members, lines = np.flatnonzero(kinds <= Kind.tick), []
    groups = members_of(group[members], members)
    settle_markers(groups, kinds, shapes, scores, height)
    for strokes in groups:
        if line := settled_line(strokes, kinds, shapes, scores):
            cell = Cell(*np.sort(cells[line.strokes], axis=0)[len(line.strokes) // 2].tolist())
            lines.append(replace(line, cell=cell) if cell.table >= 0 else line)
    if find_missed_strikes(lines, kinds, shapes, neighbours):
        left = [(line, line.strokes[kinds[line.strokes] == Kind.writing]) for line in lines]
        lines = [
            replace(make_line(strokes, line.marker, shapes, scores), cell=line.cell)
            for line, strokes in left
            if len(strokes)
        ]
    return join_late_words(lines, shapes, scores), tables


def _lone_evidence(strokes: np.ndarray, kinds: np.ndarray, shapes: Shapes, scores: Scores) -> float | None:
    """If all the strokes may be one word or character, the log odds that they are writing."""
    evidence = float(scores.lone[strokes].mean())
    size = (shapes.high[strokes].max(axis=0) - shapes.low[strokes].min(axis=0)).max()
    # With nothing to compare it with, a ring is an O and a rule is a dash.
    simple = len(strokes) <= _CHARACTER_STROKES and shapes.length[strokes].sum() <= _CHARACTER_LENGTH * size
    if simple and ((kinds[strokes] != Kind.writing).any() or evidence > 2 * _LONE):
        return np.inf
    if evidence > _LONE and len(strokes) <= _MOST_LONE_STROKES:
        return np.inf if evidence > 0 and (kinds[strokes] == Kind.writing).mean() > 0.5 else evidence
    return None


def analyse(page: Page, orientation: int = 0, weights: Arrays | None = None) -> Layout:
    """The layout of a page with at least one stroke, if its writing lies in this orientation."""
    weights = weights or load_weights()
    ink = page.ink.moved_to(page.ink.xy @ ORIENTATION_MATRICES[orientation].T)
    shapes, sheets = measure(ink), None
    neighbours = find_neighbours(shapes)
    copies = find_copies(shapes, neighbours)
    kept = np.flatnonzero(~copies)
    if page.layers is not None and np.ptp(page.layers[kept]):
        apart = _classify_parts(ink, members_of(page.layers[kept], kept), weights)
        if _layers_collide(shapes, neighbours, page.layers, _likeliest_kinds(apart[1]) == Kind.writing):
            (neighbours, scores), sheets = apart, page.layers
    if sheets is None and copies.any():
        neighbours, scores = _classify_parts(ink, [kept], weights)
    elif sheets is None:
        scores = _scores(shapes, neighbours, weights)

    tool = np.zeros(len(copies), bool) if page.shapes is None else page.shapes
    scores.kinds[tool, : Kind.struck_out + 1] = -60
    scores.kinds[tool] = log_softmax(scores.kinds[tool])
    kinds = np.where(copies, COPY, _likeliest_kinds(scores))
    votes = np.exp(scores.kinds[:, Kind.writing]) * np.minimum(shapes.length, 10 * shapes.unit) + 1e-9
    orientations = np.log(votes @ np.exp(scores.orientations) / votes.sum() + 1e-9)
    lone = _lone_evidence(kept, kinds, shapes, scores) if sheets is None and not tool.any() else None
    if lone is not None:
        kinds[kept] = Kind.writing
        unturned = np.array([0, *[-np.inf] * 3])
        line = make_line(kept, kept[:0], shapes, scores)
        # Ink that is hardly one word may still be plainly writing: a whole line.
        line = replace(line, evidence=max(lone, line.evidence), orientations=unturned)
        return Layout(shapes, kinds, [line], [], orientations, lone=True)

    lines, tables = _find_lines(settled := kinds.copy(), shapes, neighbours, scores)
    if sheets is None and (parts := _oversized(lines, shapes, ~copies & ~tool)):
        rescored, again = _classify_parts(ink, parts, weights)
        large = np.concatenate(parts)
        found = large[_likeliest_kinds(again)[large] == Kind.writing]
        kinds[found], neighbours[found], scores.kinds[found] = (
            Kind.writing,
            rescored[found],
            again.kinds[found],
        )
        scores.links[found] = again.links[found]
        lines, tables = _find_lines(settled := kinds.copy(), shapes, neighbours, scores)
    if (rotation := _levelling(lines)) is not None:
        path = shapes.path @ rotation
        shapes = shapes._replace(path=path, low=path.min(axis=1), high=path.max(axis=1))
        lines, tables = _find_lines(settled := kinds.copy(), shapes, neighbours, scores)
    return Layout(shapes, settled, lines, tables, orientations, sheets=sheets)
