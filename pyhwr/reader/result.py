"""What recognition gives."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Word:
    """What stands between two spaces, with any punctuation.

    confidence: from 0 to 1. box: least x, least y, greatest x and greatest y, in the input's coordinates.
    strokes: places among all the strokes of the input, from 0. A stroke that joins two words is in both.
    alternatives: other readings of the same ink, the likeliest first.
    """

    text: str
    confidence: float
    box: tuple[float, float, float, float]
    strokes: tuple[int, ...]
    alternatives: tuple[str, ...] = ()


@dataclass(frozen=True)
class Line:
    """alternatives: other readings of the whole line, the likeliest first. page: from 0.

    rotation: 0, 90, 180 or 270; the degrees by which the writing lies turned anticlockwise, as one sees it.
    language: the code of the language in which it was read, such as "de"; empty if the model names none.
    ends_in_compound: the hyphen at its end belongs to the word, as in `well-` before `known`.
    writer: with `by_writer`, the name of a profile, or a label such as "Writer 1" for a stranger.
    """

    text: str
    words: tuple[Word, ...]
    alternatives: tuple[str, ...]
    page: int
    rotation: int = 0
    language: str = ""
    ends_in_compound: bool = False
    writer: str | None = None


@dataclass(frozen=True)
class Block:
    """Lines that belong together. kind: "heading", "paragraph", "item", "table" or "label".

    text: its lines, joined by line ends. box: as in `Word`. lines: places in `Result.lines`.
    An item has a marker, "bullet", "number" or "checkbox", and a depth from 0; a check box may be checked.
    A table has the text of its cells, row by row, and a line for each row.
    """

    kind: str
    text: str
    page: int
    box: tuple[float, float, float, float]
    lines: tuple[int, ...]
    marker: str | None = None
    checked: bool = False
    depth: int = 0
    cells: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class Drawing:
    """Strokes that were not read as text. box and strokes are as in `Word`.

    kind: "formula", "drawing", "rule", "box", "ring", "arrow", "bullet", "check_box", "tick",
    "strike_through", "struck_out" (the writing under it), "stray" or "copy".
    """

    kind: str
    page: int
    box: tuple[float, float, float, float]
    strokes: tuple[int, ...]


@dataclass(frozen=True)
class TypedBlock:
    """Text that was typed on the page. A line break ends each paragraph. box: as in `Word`."""

    text: str
    page: int
    box: tuple[float, float, float, float]


@dataclass(frozen=True)
class UnreadLine:
    """Writing that gave no text. box and strokes are as in `Word`. reason: a sentence for a person.

    Ink that was lost with a damaged part of the file has no strokes, and a box of zeros.
    """

    page: int
    box: tuple[float, float, float, float]
    strokes: tuple[int, ...]
    reason: str


@dataclass(frozen=True)
class Result:
    """lines, blocks: the handwriting in reading order; each line is in one block. typed: the typed text.

    writer: whose profile was used, if any. y_axis: "up" or "down"; the way in which the input's y grows, as
    it was stated or found. warnings: what was wrong with the file, each as a sentence for a person.
    """

    lines: tuple[Line, ...]
    writer: str | None = None
    unread: tuple[UnreadLine, ...] = ()
    blocks: tuple[Block, ...] = ()
    drawings: tuple[Drawing, ...] = ()
    y_axis: str = "down"
    typed: tuple[TypedBlock, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """The handwriting, a line of text for each written line."""
        return "\n".join(line.text for line in self.lines)

    @property
    def is_damaged(self) -> bool:
        """Whether part of the file was lost. `unread` says which."""
        return any(not line.strokes for line in self.unread)


_PARTS = {
    "lines": Line,
    "words": Word,
    "unread": UnreadLine,
    "blocks": Block,
    "drawings": Drawing,
    "typed": TypedBlock,
}


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def from_record(record: dict[str, Any], kind: Any = Result) -> Any:
    """A `Result` from its JSON object. Fields that an earlier release lacked get their defaults."""
    return kind(
        **{
            name: tuple(from_record(part, _PARTS[name]) for part in value)
            if name in _PARTS and kind is not Block
            else _tuples(value)
            for name, value in record.items()
            if name in kind.__dataclass_fields__
        }
    )


def moved(result: Result, page: int, first_stroke: int) -> Result:
    """The result of a page that was read alone, with its strokes numbered from 0, in its place in a file."""

    def placed(part: Any, **others: int) -> Any:
        return replace(part, strokes=tuple(first_stroke + number for number in part.strokes), **others)

    return replace(
        result,
        lines=tuple(replace(line, page=page, words=tuple(map(placed, line.words))) for line in result.lines),
        unread=tuple(placed(line, page=page) for line in result.unread),
        blocks=tuple(replace(block, page=page) for block in result.blocks),
        drawings=tuple(placed(drawing, page=page) for drawing in result.drawings),
    )


def concatenated(results: Iterable[Result], y_axis: str) -> Result:
    """Of pages, in order. y_axis: the file's, which holds if there is no page."""
    pages = list(results)
    lines: list[Line] = []
    blocks = []
    for page in pages:
        blocks += [replace(block, lines=tuple(len(lines) + n for n in block.lines)) for block in page.blocks]
        lines += page.lines
    unread = tuple(line for page in pages for line in page.unread)
    drawings = tuple(drawing for page in pages for drawing in page.drawings)
    fullest = max(pages, key=lambda page: len(page.lines), default=Result((), y_axis=y_axis))
    return replace(fullest, lines=tuple(lines), unread=unread, blocks=tuple(blocks), drawings=drawings)
