"""What recognition gives."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Word:
    """What stands between two spaces, with any punctuation.

    confidence: from 0 to 1. box: least x, least y, greatest x and greatest y, in the input's coordinates.
    strokes: places among all the strokes of the input, from 0. A stroke that joins two words is in both.
    """

    text: str
    confidence: float
    box: tuple[float, float, float, float]
    strokes: tuple[int, ...]


@dataclass(frozen=True)
class Line:
    """alternatives: other readings of the whole line, the likeliest first. page: from 0."""

    text: str
    words: tuple[Word, ...]
    alternatives: tuple[str, ...]
    page: int


@dataclass(frozen=True)
class UnreadLine:
    """Writing that gave no text. box and strokes are as in `Word`. reason: a sentence for a person."""

    page: int
    box: tuple[float, float, float, float]
    strokes: tuple[int, ...]
    reason: str


@dataclass(frozen=True)
class Result:
    """lines: in reading order. writer: whose profile was used, if any."""

    lines: tuple[Line, ...]
    writer: str | None = None
    unread: tuple[UnreadLine, ...] = ()

    @property
    def text(self) -> str:
        return "\n".join(line.text for line in self.lines)
