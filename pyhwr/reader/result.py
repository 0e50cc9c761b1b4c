"""What recognition gives."""

from dataclasses import dataclass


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
    """

    text: str
    words: tuple[Word, ...]
    alternatives: tuple[str, ...]
    page: int
    rotation: int = 0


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

    kind: "drawing", "rule", "box", "ring", "arrow", "bullet", "check_box", "tick", "strike_through",
    "struck_out" (the writing under it), "stray" or "copy".
    """

    kind: str
    page: int
    box: tuple[float, float, float, float]
    strokes: tuple[int, ...]


@dataclass(frozen=True)
class UnreadLine:
    """Writing that gave no text. box and strokes are as in `Word`. reason: a sentence for a person."""

    page: int
    box: tuple[float, float, float, float]
    strokes: tuple[int, ...]
    reason: str


@dataclass(frozen=True)
class Result:
    """lines, blocks: in reading order; each line is in one block. writer: whose profile was used, if any.

    y_axis: "up" or "down"; the way in which the input's y grows, as it was stated or found.
    """

    lines: tuple[Line, ...]
    writer: str | None = None
    unread: tuple[UnreadLine, ...] = ()
    blocks: tuple[Block, ...] = ()
    drawings: tuple[Drawing, ...] = ()
    y_axis: str = "down"

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)
