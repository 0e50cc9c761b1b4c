"""Reading a page: which way up it lies, which of its lines are writing, and their text in blocks."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.ink.direction import ORIENTATION_MATRICES, upright_evidence
from pyhwr.ink.document import Document, Page
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import stroke_boxes
from pyhwr.reader.describe import ALTERNATIVES
from pyhwr.reader.detection import Candidate
from pyhwr.reader.layout.blocks import TextBlock, arrange
from pyhwr.reader.layout.grouping import WrittenLine, left_to_right
from pyhwr.reader.layout.kinds import COPY, SYMBOLS, Kind
from pyhwr.reader.layout.page import Layout, analyse
from pyhwr.reader.line_reader import LineReader
from pyhwr.reader.reading import Reading, ScoredLine
from pyhwr.reader.result import Block, Drawing, Line, Result, UnreadLine
from pyhwr.reader.tuning import Tuning

MIRRORED = 4  # the orientation of ink whose y axis was guessed wrong
# A short word may not show which way up it is. Below this evidence it is read both ways.
_CLEAR_DIRECTION = 3.0
_LIKELY_TURN = -2.0  # the log probability above which an orientation is tried
_TRIAL_LINES = 2
_WORD_WIDTH = 8.0  # in heights
_UNREADABLE = 20.0

Candidates = tuple[Candidate, ...]
Authors = tuple[str, ...]  # who wrote each stroke of a page; empty if that is not asked


class View(NamedTuple):
    """A way in which a page may lie, and what that costs before any reading."""

    orientation: int
    layout: Layout
    cost: float

    @property
    def turns(self) -> int:
        """Quarter turns anticlockwise, as one sees the page. A mirror reverses them."""
        return self.orientation if self.orientation < MIRRORED else -self.orientation


def y_evidence(document: Document) -> float | None:
    """The log odds that the direction of y was guessed right, or None if it is known."""
    return sum(upright_evidence(page.ink) for page in document.pages) if document.y_guessed else None


def views_of(page: Page, evidence: float | None, tuning: Tuning) -> list[View]:
    """The likeliest first. `evidence` is from `y_evidence`."""
    given = analyse(page)
    likely = given.orientations[: 4 if evidence is None else None]
    costs = {0: 0.0}
    if given.lines and not given.is_single_word:
        turns = [0, *np.flatnonzero(likely > _LIKELY_TURN).tolist()]
        costs = {turn: -tuning.rotation_weight * max(float(likely[turn]), -5) for turn in turns}
    if evidence is not None and evidence < _CLEAR_DIRECTION and given.lines:
        costs[MIRRORED] = costs.get(MIRRORED, costs[0]) + tuning.y_flip_weight * evidence
    views = [View(turn, analyse(page, turn) if turn else given, cost) for turn, cost in costs.items()]
    return sorted((view for view in views if view.layout.lines or not view.orientation), key=lambda v: v.cost)


def upright_ink(page: Page, view: View, line: WrittenLine, turn: int = 0) -> tuple[np.ndarray, Ink]:
    """A line's strokes in the order for reading, and their ink, if it lies by `turn` on the upright page."""
    strokes = left_to_right(line.strokes, view.layout.shapes, turn)
    ink = page.ink.select(strokes)
    return strokes, ink.moved_to(
        ink.xy @ (ORIENTATION_MATRICES[turn] @ ORIENTATION_MATRICES[view.orientation]).T
    )


class Piece(NamedTuple):
    """Writing that was read in one go. ink: in the input's coordinates, in the order of reading."""

    line: Line
    reading: Reading
    ink: Page
    column: int | None = None  # of its table


class ReadPage(NamedTuple):
    """rows: the pieces of each line of the result, from left to right.

    doubtful: gives readings of the drawings and formulas that may be writing, for search.
    """

    result: Result
    rows: list[list[Piece]]
    doubtful: Callable[[], list[Piece]] = list
    orientation: int = 0  # in which the page was found to lie

    def with_pieces(self, rows: Sequence[Sequence[Piece]]) -> "ReadPage":
        """The page with another `line` and `reading` for each piece, which keeps all else."""
        placed = [
            [
                old._replace(
                    line=replace(new.line, rotation=old.line.rotation, writer=old.line.writer),
                    reading=new.reading,
                )
                for old, new in zip(*both, strict=True)
            ]
            for both in zip(self.rows, rows, strict=True)
        ]
        lines = tuple(_joined([piece.line for piece in row]) for row in placed)
        blocks = tuple(
            replace(
                block,
                text="\n".join(lines[n].text for n in block.lines),
                cells=_cells([placed[n] for n in block.lines]),
            )
            for block in self.result.blocks
        )
        return self._replace(result=replace(self.result, lines=lines, blocks=blocks), rows=placed)


class _Attempt(NamedTuple):
    strokes: np.ndarray
    turn: int
    reading: Reading | InputError

    @property
    def cost(self) -> float:
        return _UNREADABLE if isinstance(self.reading, InputError) else self.reading.cost_per_character


def _likeliest_turn(line: WrittenLine) -> int:
    turn = int(line.orientations.argmax())
    return turn if line.orientations[turn] > _LIKELY_TURN else 0


def _is_drawing(line: WrittenLine, attempt: _Attempt, tuning: Tuning) -> bool:
    """Whether a line reads too badly for the classifier's belief in it, which counts more if it is long."""
    belief = line.evidence * (1 + line.width / line.height / _WORD_WIDTH)
    cost = 2 * tuning.drawing_cost if isinstance(attempt.reading, InputError) else attempt.cost
    return cost > max(tuning.drawing_cost + tuning.text_log_odds_weight * belief, tuning.clear_writing_cost)


def _joined(pieces: Sequence[Line]) -> Line:
    """One line from pieces that were read apart. Each alternative differs in one piece."""
    texts = [piece.text for piece in pieces]
    others = [
        " ".join([*texts[:n], piece.alternatives[rank], *texts[n + 1 :]])
        for rank in range(ALTERNATIVES)
        for n, piece in enumerate(pieces)
        if rank < len(piece.alternatives)
    ]
    words = tuple(word for piece in pieces for word in piece.words)
    return replace(pieces[0], text=" ".join(texts), words=words, alternatives=tuple(others[:ALTERNATIVES]))


def _cells(rows: Sequence[Sequence[Piece]]) -> tuple[tuple[str, ...], ...]:
    """The text of a table's cells, row by row. Other blocks have none."""
    columns = range(max((p.column + 1 for row in rows for p in row if p.column is not None), default=0))
    cells = (tuple(" ".join(p.line.text for p in row if p.column == n) for n in columns) for row in rows)
    return tuple(cells) if columns else ()


@dataclass
class PageReader:
    """page: with y up. as_given: the same in the input's coordinates. number: its place in the input.

    adapted: what reads the lines of some of the `authors`. It differs from `lines` only in its model.
    """

    page: Page
    as_given: Page
    number: int
    lines: LineReader
    authors: Authors = ()
    adapted: Mapping[str, LineReader] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._scores: dict[tuple[WrittenLine, int], ScoredLine | InputError] = {}
        self._attempts: dict[tuple[WrittenLine, Candidates | None], _Attempt] = {}

    def choose(self, views: Sequence[View]) -> View:
        """The view in which the longest lines read best."""

        def cost(view: View) -> float:
            lengths = view.layout.shapes.length
            longest = sorted(view.layout.lines, key=lambda line: -lengths[line.strokes].sum())[:_TRIAL_LINES]
            # One language each is enough to tell, and ink that lies the wrong way would try many.
            languages = {line: found[:1] for line, found in self._languages(view, longest).items()}
            attempts = (self._attempt(view, line, languages.get(line)) for line in longest)
            return view.cost + float(np.mean([attempt.cost for attempt in attempts]))

        return views[0] if len(views) == 1 else min(views, key=cost)

    def read(self, view: View, advance: Callable[[int], None] = lambda strokes: None) -> ReadPage:
        """`advance` is told of each line's strokes: half when it is scored, and half when it is decoded."""
        kinds, unread, doubtful = view.layout.kinds.copy(), [], list(view.layout.doubtful_formulas)
        read: dict[WrittenLine, tuple[Page, Reading]] = {}
        for line in view.layout.lines:
            self._scored(view, line, _likeliest_turn(line))
            advance(len(line.strokes) // 2)
        languages = self._languages(view, view.layout.lines)
        for line in view.layout.lines:
            strokes, turn, reading = attempt = self._attempt(view, line, languages.get(line))
            if _is_drawing(line, attempt, self.lines.tuning):
                kinds[strokes] = Kind.drawing
                doubtful.append(line)
            elif isinstance(reading, InputError):
                unread.append(UnreadLine(self.number, *self._place(strokes), str(reading)))
            else:
                settled = replace(line, orientations=np.eye(4)[turn], writer=self._author(line))
                read[settled] = self.as_given.select(strokes), reading
            advance(len(strokes) - len(strokes) // 2)
        repeated = self.lines.with_repeats([reading for _, reading in read.values()])
        read = {line: (read[line][0], reading) for line, reading in zip(read, repeated, strict=True)}
        texts = {line: self.lines.text_of(reading) for line, (_, reading) in read.items()}
        rows: list[list[Piece]] = []
        blocks = []
        for block in arrange(replace(view.layout, kinds=kinds), list(read), texts):
            written = [line for row in block.rows for line in row]
            readings = [read[line][1] for line in written]
            if block.kind != "table":
                readings = self.lines.in_context(readings)
            pieces = map(partial(self._piece, view), written, (read[line][0] for line in written), readings)
            rows += [list(islice(pieces, len(row))) for row in block.rows]
            blocks.append(self._block(block, len(rows)))
        formulas = (Drawing(Kind.formula.name, self.number, *self._place(f)) for f in view.layout.formulas)
        drawings = sorted([*self._drawings(kinds), *formulas], key=lambda drawing: drawing.strokes)
        without_text = Result((), None, tuple(unread), tuple(blocks), tuple(drawings))
        return ReadPage(
            without_text, rows, partial(self._pieces, view, doubtful, languages), view.orientation
        ).with_pieces(rows)

    def _pieces(
        self, view: View, lines: Sequence[WrittenLine], languages: dict[WrittenLine, Candidates]
    ) -> list[Piece]:
        """Of those lines that can be read."""
        attempts = ((line, self._attempt(view, line, languages.get(line))) for line in lines)
        return [
            self._piece(view, line, self.as_given.select(strokes), reading)
            for line, (strokes, _, reading) in attempts
            if isinstance(reading, Reading)
        ]

    def _piece(self, view: View, line: WrittenLine, ink: Page, reading: Reading) -> Piece:
        rotation = 90 * ((view.turns + int(line.orientations.argmax())) % 4)
        text = replace(
            self.lines.describe(reading, ink, self.number), rotation=rotation, writer=self._author(line)
        )
        return Piece(text, reading, ink, line.cell.column if line.cell else None)

    def _author(self, line: WrittenLine) -> str | None:
        return Counter(self.authors[n] for n in line.strokes).most_common(1)[0][0] if self.authors else None

    def _reader_of(self, line: WrittenLine) -> LineReader:
        return self.adapted.get(self._author(line) or "", self.lines)

    def _scored(self, view: View, line: WrittenLine, turn: int) -> ScoredLine | InputError:
        if (line, turn) not in self._scores:
            try:
                self._scores[line, turn] = self._reader_of(line).score(
                    upright_ink(self.page, view, line, turn)[1]
                )
            except InputError as error:
                self._scores[line, turn] = error
        return self._scores[line, turn]

    def _languages(self, view: View, lines: Sequence[WrittenLine]) -> dict[WrittenLine, Candidates]:
        """What each line may be in, judged as it most likely lies."""
        scored = {line: self._scored(view, line, _likeliest_turn(line)) for line in lines}
        readable = {line: each for line, each in scored.items() if isinstance(each, ScoredLine)}
        return dict(zip(readable, self.lines.candidates(list(readable.values())), strict=True))

    def _attempt(self, view: View, line: WrittenLine, languages: Candidates | None) -> _Attempt:
        """The line as it lies on the upright page, or turned if that is likely and reads better."""

        def attempt(turn: int) -> _Attempt:
            strokes, scored = (
                left_to_right(line.strokes, view.layout.shapes, turn),
                self._scored(view, line, turn),
            )
            if isinstance(scored, InputError):
                return _Attempt(strokes, turn, scored)
            try:
                candidates = languages or self.lines.candidates([scored])[0]
                return _Attempt(strokes, turn, self._reader_of(line).decode(scored, candidates))
            except InputError as error:
                return _Attempt(strokes, turn, error)

        if (line, languages) not in self._attempts:
            turns = {0, *np.flatnonzero(line.orientations > _LIKELY_TURN).tolist()}
            costs = -self.lines.tuning.rotation_weight * line.orientations.clip(-5)
            best = min(map(attempt, sorted(turns)), key=lambda each: each.cost + costs[each.turn])
            self._attempts[line, languages] = best
        return self._attempts[line, languages]

    def _place(self, strokes: np.ndarray) -> tuple[tuple[float, float, float, float], tuple[int, ...]]:
        """The box and the numbers of some strokes, as the input has them."""
        xy = self.as_given.ink.select(strokes).xy
        (left, low), (right, high) = xy.min(axis=0).tolist(), xy.max(axis=0).tolist()
        return (left, low, right, high), tuple(np.unique(self.page.stroke_numbers[strokes]).tolist())

    def _block(self, block: TextBlock, stop: int) -> Block:
        """All of a block but its text. stop: the number of the page's lines up to its end."""
        pieces = [piece for row in block.rows for piece in row]
        return Block(
            kind=block.kind,
            text="",
            page=self.number,
            box=self._place(np.concatenate([part for p in pieces for part in (p.strokes, p.marker)]))[0],
            lines=tuple(range(stop - len(block.rows), stop)),
            marker=block.marker,
            checked=block.checked,
            depth=block.depth,
        )

    def _drawings(self, kinds: np.ndarray) -> Iterator[Drawing]:
        """Each run of strokes of one kind that lie close together, formulas aside."""
        ink = self.page.ink
        low, high = stroke_boxes(ink)
        sizes, gaps = (
            (high - low).max(axis=1),
            np.maximum(low[1:] - high[:-1], low[:-1] - high[1:]).max(axis=1),
        )
        apart = (np.diff(kinds) != 0) | (gaps > np.maximum(sizes[1:], sizes[:-1]))
        for run in np.split(np.arange(len(kinds)), np.flatnonzero(apart) + 1):
            if (kind := kinds[run[0]]) not in SYMBOLS:
                yield Drawing("copy" if kind == COPY else Kind(kind).name, self.number, *self._place(run))
