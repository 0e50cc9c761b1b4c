"""A page's strokes to written lines and the rest."""

from collections.abc import Sequence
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
    stacked_characters,
)
from pyhwr.reader.layout.formulas import find_formulas, formula_odds
from pyhwr.reader.layout.graph import NEIGHBOURS, StrokeGraph, edge_features, find_neighbours
from pyhwr.reader.layout.grouping import Cell, Strokes, WrittenLine, cluster, make_line, members_of
from pyhwr.reader.layout.kinds import COPY, IN_LINES, LETTERS, SYMBOLS, Kind
from pyhwr.reader.layout.model import LayoutModel, load_layout_model
from pyhwr.reader.layout.network import ORIENTATIONS, Scores, classify, log_softmax
from pyhwr.reader.layout.shapes import Shapes, measure, shape_features
from pyhwr.reader.layout.tables import Table, find_tables
from pyhwr.reader.layout.thresholds import Thresholds

_NEVER = -60.0  # a log probability


@dataclass(frozen=True, eq=False)
class Layout:
    """What a page's strokes are, with the page set upright and level."""

    model: LayoutModel
    shapes: Shapes
    kinds: np.ndarray  # (strokes,) a `Kind`, or COPY
    orientations: np.ndarray  # (ORIENTATIONS,) the log probability that its writing lies each way
    lines: Sequence[WrittenLine] = ()  # in the order in which they were begun
    tables: Sequence[Table] = ()
    formulas: Sequence[np.ndarray] = ()  # the strokes of each
    doubtful_formulas: Sequence[WrittenLine] = ()  # the lines of those that may be writing after all
    is_single_word: bool = False  # or a single character
    sheets: np.ndarray | None = None  # (strokes,) where layers hold separate texts, the layer of each
    colours: np.ndarray | None = None  # as in `Page`

    @property
    def thresholds(self) -> Thresholds:
        return self.model.thresholds

    def boxes_of(self, kinds: Sequence[Kind]) -> np.ndarray:
        """(strokes, 4) the left, bottom, right and top of the strokes of these kinds."""
        chosen = np.isin(self.kinds, kinds)
        return np.hstack([self.shapes.low[chosen], self.shapes.high[chosen]])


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


def _layer_overlap(shapes: Shapes, neighbours: np.ndarray, layers: np.ndarray, writing: np.ndarray) -> float:
    """The greatest share of one layer's writing that lies on that of another."""
    low, high = shapes.low[:, None], shapes.high[:, None]
    overlap = np.minimum(high, shapes.high[neighbours]) - np.maximum(low, shapes.low[neighbours])
    smaller = np.minimum(high - low, (shapes.high - shapes.low)[neighbours])
    covered = (
        (overlap > smaller / 2).all(axis=2) & (layers[neighbours] != layers[:, None]) & writing[neighbours]
    )
    shares = members_of(layers[writing], covered.any(axis=1)[writing])
    return max((share.mean() for share in shares), default=0.0)


def _likeliest_kinds(scores: Scores, limits: Thresholds) -> np.ndarray:
    """Writing and formulas stand together against all other kinds."""
    is_symbol = np.isin(np.arange(len(Kind)), SYMBOLS)
    symbols, others = (np.where(mask, scores.kinds, -np.inf) for mask in (is_symbol, ~is_symbol))
    written = np.logaddexp.reduce(symbols, axis=1) + limits.writing_bias > np.logaddexp.reduce(others, axis=1)
    symbols[:, Kind.formula] += limits.formula_bias
    return np.where(written, symbols.argmax(axis=1), others.argmax(axis=1))


def _groups_of(page: Strokes, group: np.ndarray, kinds: Sequence[Kind]) -> list[np.ndarray]:
    members = np.flatnonzero(np.isin(page.kinds, kinds))
    return members_of(group[members], members)


def _levelled(page: Strokes, group: np.ndarray) -> Strokes:
    """Turned so that the long lines are level, if they slope."""
    lines = (make_line(page, strokes) for strokes in _groups_of(page, group, [Kind.writing]))
    steps = np.array([line.ends[1] - line.ends[0] for line in lines if line.is_long]).reshape(-1, 2)
    angle = np.median(np.arctan2(steps[:, 1], steps[:, 0])) if len(steps) else 0.0
    if abs(angle) < page.thresholds.least_slope:
        return page
    path = page.shapes.path @ np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return page._replace(shapes=page.shapes._replace(path=path, low=path.min(axis=1), high=path.max(axis=1)))


def _cut_at_columns(
    page: Strokes, group: np.ndarray, tables: Sequence[Table]
) -> tuple[np.ndarray, np.ndarray]:
    """The groups, parted at the rules between columns, and each stroke's table, row and column, or -1.

    Rows are left to the links, since a tail or a dot may cross a rule.
    """
    cells, centres = np.full((len(group), 3), -1), page.shapes.centre
    for number, table in enumerate(tables):
        inside = (np.bincount(group, table.holds(centres) - 0.5) > 0)[group]
        cells[inside, 0], cells[inside, 1:] = number, table.cells(centres[inside])
    return np.unique(group * (cells[:, 2].max() + 2) + cells[:, 2], return_inverse=True)[1], cells


def _tables_of(page: Strokes, group: np.ndarray) -> list[Table]:
    """A table of digits looks like a matrix, but no formula has rules that cross. `group` is set to agree."""
    kinds, shapes, limits = page.kinds, page.shapes, page.thresholds
    doubted = (kinds == Kind.formula) & (shapes.size > limits.rule_in_formula * page.height)
    rules = doubted | np.isin(kinds, [Kind.rule, Kind.box, Kind.drawing])
    symbols = np.isin(kinds, SYMBOLS) & ~doubted
    zeros = np.isin(kinds, [Kind.ring, Kind.drawing]) & (shapes.size < limits.shortest_rule * page.height)
    tables = find_tables(shapes.path[rules], shapes.centre[symbols], page.height, limits)
    for table in tables:
        inside = table.holds(shapes.centre)
        is_matrix = (kinds[inside & symbols] == Kind.formula).mean() > limits.matrix_share
        cells = np.flatnonzero(inside & (zeros | (symbols if is_matrix else kinds == Kind.writing)))
        kinds[cells] = Kind.writing
        page.scores.kinds[cells] = np.where(np.arange(len(Kind)) == Kind.writing, 0, _NEVER)
        if is_matrix:
            kinds[inside & doubted], order = Kind.rule, cells[np.argsort(shapes.low[cells, 1])]
            is_new_row = shapes.centre[order[1:], 1] > np.maximum.accumulate(shapes.high[order[:-1], 1])
            group[order] = group.max() + 1 + np.append(0, is_new_row.cumsum())
    return tables


def _settled_lines(page: Strokes, group: np.ndarray, cells: np.ndarray) -> list[WrittenLine]:
    adopt_dashes(page, group)
    adopt_specks(page, group)
    groups, lines = _groups_of(page, group, [kind for kind in IN_LINES if kind != Kind.formula]), []
    settle_markers(page, groups)
    for strokes in (part for each in groups for part in stacked_characters(page, each)):
        if line := settled_line(page, strokes):
            cell = Cell(*np.sort(cells[line.strokes], axis=0)[len(line.strokes) // 2].tolist())
            lines.append(replace(line, cell=cell) if cell.table >= 0 else line)
    if find_missed_strikes(page, lines):
        left = [(line, line.strokes[page.kinds[line.strokes] == Kind.writing]) for line in lines]
        lines = [
            replace(make_line(page, kept, line.marker), cell=line.cell) for line, kept in left if len(kept)
        ]
    return join_late_words(page, lines)


def _with_lines(layout: Layout, page: Strokes) -> Layout:
    kinds, neighbours, limits = page.kinds, page.neighbours, page.thresholds
    member, own = np.isin(kinds, IN_LINES), np.broadcast_to(np.arange(len(kinds))[:, None], neighbours.shape)
    linked = member[own] & member[neighbours]
    group = cluster(len(kinds), np.array([own[linked], neighbours[linked]]), page.scores.links[linked])
    page = _levelled(page, group)
    tables = _tables_of(page, group)
    group, cells = _cut_at_columns(page, group, tables)
    formulas = find_formulas(page, group)
    unsure = (f for f in formulas if formula_odds(page, f).mean() < limits.sure_formula)
    doubtful = [make_line(page, line) for f in unsure for line in members_of(group[f], f)]
    lines = _settled_lines(page, group, cells)
    return replace(
        layout, shapes=page.shapes, lines=lines, tables=tables, formulas=formulas, doubtful_formulas=doubtful
    )


def _single_word_evidence(page: Strokes, strokes: np.ndarray) -> float | None:
    """If all the strokes may be one word or character, the log odds that they are writing."""
    shapes, kinds, limits = page.shapes, page.kinds[strokes], page.thresholds
    evidence = float(page.scores.single_word[strokes].mean())
    if (kinds == Kind.formula).all() and len(strokes) >= limits.formula_strokes and evidence < 0:
        return None
    if len(stacked_characters(page, strokes)) > 1:
        return None
    size = (shapes.high[strokes].max(axis=0) - shapes.low[strokes].min(axis=0)).max()
    # With nothing to compare it with, a ring is an O and a rule is a dash.
    simple = len(strokes) <= limits.character_strokes
    simple &= shapes.length[strokes].sum() <= limits.character_length * size
    if simple and ((kinds != Kind.writing).any() or evidence > 2 * limits.single_word):
        return np.inf
    if evidence > limits.single_word and len(strokes) <= limits.single_word_strokes:
        return np.inf if evidence > 0 and (kinds == Kind.writing).mean() > 0.5 else evidence
    return None


def analyse(page: Page, orientation: int = 0, model: LayoutModel | None = None) -> Layout:
    """The layout of a page with at least one stroke, if its writing lies in this orientation."""
    model = model or load_layout_model()
    ink, limits = page.ink.moved_to(page.ink.xy @ ORIENTATION_MATRICES[orientation].T), model.thresholds
    shapes, sheets = measure(ink), None
    neighbours = find_neighbours(shapes)
    copies = find_copies(shapes, neighbours)
    kept = np.flatnonzero(~copies)
    if page.layers is not None and np.ptp(page.layers[kept]):
        apart = _classify_parts(ink, members_of(page.layers[kept], kept), model.weights)
        written = np.isin(_likeliest_kinds(apart[1], limits), SYMBOLS)
        if _layer_overlap(shapes, neighbours, page.layers, written) > limits.layer_overlap:
            (neighbours, scores), sheets = apart, page.layers
    if sheets is None and copies.any():
        neighbours, scores = _classify_parts(ink, [kept], model.weights)
    elif sheets is None:
        scores = _scores(shapes, neighbours, model.weights)

    tool = np.zeros(len(copies), bool) if page.shapes is None else page.shapes
    scores.kinds[np.ix_(tool, np.array(LETTERS))] = _NEVER
    scores.kinds[tool] = log_softmax(scores.kinds[tool])
    kinds = np.where(copies, COPY, _likeliest_kinds(scores, limits))
    votes = np.exp(scores.kinds[:, Kind.writing]) * np.minimum(shapes.length, 10 * shapes.unit) + 1e-9
    orientations = np.log(votes @ np.exp(scores.orientations) / votes.sum() + 1e-9)
    layout = Layout(model, shapes, kinds, orientations, sheets=sheets, colours=page.colours)
    symbols = np.isin(kinds, SYMBOLS)
    height = usual_height(shapes.height[symbols] + 1e-3) if symbols.any() else 1.0
    strokes = Strokes(shapes, neighbours, scores, kinds, height, limits)
    if sheets is None and not tool.any() and (evidence := _single_word_evidence(strokes, kept)) is not None:
        kinds[kept], line, unturned = Kind.writing, make_line(strokes, kept), np.array([0, *[-np.inf] * 3])
        # Ink that is hardly one word may still be plainly writing: a whole line.
        line = replace(line, evidence=max(evidence, line.evidence), orientations=unturned)
        return replace(layout, lines=[line], is_single_word=True)
    return _with_lines(layout, strokes) if symbols.any() else layout
