"""Laying a person's corrections over a reading.

A correction names strokes, not a word of some reading. So it holds when another model, profile or layout
groups those strokes differently, and when punctuation is added beside them.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from pyhwr.ink.document import Correction, Document
from pyhwr.reader.result import Block, Line, Result, Word
from pyhwr.reader.stroke_boxes import StrokeBoxes

_SNAP = 1.5  # characters; a cut this near to punctuation falls on it
_SIGNS_AT_END = re.compile(r"\W*$")


class Span(NamedTuple):
    """Words of a line that can only be corrected together. No stroke is in two spans.

    correction: the place of the one that gave the words, if any. read_as: what the recogniser had.
    """

    words: tuple[Word, ...]
    strokes: tuple[int, ...]
    correction: int | None = None
    read_as: str = ""

    @property
    def text(self) -> str:
        return _joined(self.words)


def corrected(result: Result, document: Document, corrections: Sequence[Correction]) -> Result:
    """The result with the corrections' words, whose confidence is 1. A later one overrides an earlier one."""
    return _without_empty_lines(with_spans(result, document, corrections)[0]) if corrections else result


def with_spans(
    result: Result, document: Document, corrections: Sequence[Correction]
) -> tuple[Result, list[list[Span]]]:
    """As `corrected`, and each line's spans. A removed word is a span without words, and its line stays."""
    overlay = _Overlay(StrokeBoxes(document), corrections)
    rows = [
        [span for read in _spans(line) for span in overlay.cut(read, line.rotation)] for line in result.lines
    ]
    struck_out = {n for drawing in result.drawings if drawing.kind == "struck_out" for n in drawing.strokes}
    unread = [span for span in overlay.unplaced() if not struck_out.issuperset(span.strokes)]
    rows = [[overlay.completed(span) for span in row] for row in rows]
    result = with_words(
        result, [_words_by_origin(line, row) for line, row in zip(result.lines, rows, strict=True)]
    )
    for span in unread:
        result, place = _with_new_line(result, span, overlay.boxes.page_of(span.strokes[0]))
        rows.insert(place, [span])
    return result, rows


def with_words(result: Result, lines: Sequence[Sequence[Sequence[Word]]]) -> Result:
    """The result with other words. For each word of each line, `lines` has those that take its place."""

    def line_with(line: Line, places: Sequence[Sequence[Word]]) -> Line:
        words = tuple(word for place in places for word in place)
        return (
            line if words == line.words else replace(line, text=_joined(words), words=words, alternatives=())
        )

    def block_with(block: Block) -> Block:
        if all(new[n] is result.lines[n] for n in block.lines):
            return block
        cells = tuple(
            tuple(
                _joined(word for place in islice(places, len(cell.split())) for word in place) for cell in row
            )
            for row, places in zip(block.cells, (iter(lines[n]) for n in block.lines), strict=False)
        )
        return replace(block, text="\n".join(filter(None, (new[n].text for n in block.lines))), cells=cells)

    new = tuple(line_with(*both) for both in zip(result.lines, lines, strict=True))
    return replace(result, lines=new, blocks=tuple(map(block_with, result.blocks)))


def in_force(corrections: Sequence[Correction]) -> dict[int, Correction]:
    """By their places, those that share no stroke with a later one."""
    kept, taken = {}, set[int]()
    for place, correction in reversed(list(enumerate(corrections))):
        if taken.isdisjoint(correction.strokes):
            kept[place] = correction
        taken.update(correction.strokes)
    return dict(reversed(kept.items()))


def _joined(words: Iterable[Word]) -> str:
    return " ".join(word.text for word in words)


def _spans(line: Line) -> Iterator[Span]:
    """A span for each word, but a word that has no stroke of its own joins its neighbour."""
    groups: list[list[Word]] = []
    for place, word in enumerate(line.words):
        before = {n for each in groups[-1] for n in each.strokes} if groups else set()
        after = {n for each in line.words[place + 1 : place + 2] for n in each.strokes}
        own = set(word.strokes)
        if groups and (before <= own or (own <= before | after and (own & before or not own))):
            groups[-1].append(word)
        else:
            groups.append([word])
    taken: set[int] = set()
    for group in groups:
        strokes = {n for word in group for n in word.strokes} - taken
        taken |= strokes
        yield Span(tuple(group), tuple(sorted(strokes)), None, _joined(group))


def _words_by_origin(line: Line, spans: Sequence[Span]) -> list[list[Word]]:
    """The spans' words, each under the line's word whose ink it has, so that it stays in its table cell."""
    origin = {n: place for place, word in reversed(list(enumerate(line.words))) for n in word.strokes}
    places: list[list[Word]] = [[] for _ in line.words]
    place = 0
    for span in spans:
        place = max(place, next((origin[n] for n in span.strokes if n in origin), place))
        places[place] += span.words
    return places


def _is_apart(character: str) -> bool:
    """Whether text that meets a correction with this character is another word, and not its punctuation."""
    return character.isalnum() or character == " "


def _length_of_rest(text: str, share: float, correction: str) -> int:
    """How many characters at the end of a read word lie beyond a correction. share: of the word's width."""
    if correction and text.casefold().startswith(correction.casefold()):
        return max(len(text) - len(correction), 0)
    estimate, signs = share * len(text), len(text) - _SIGNS_AT_END.search(text).start()  # type: ignore[union-attr]
    return signs if signs and abs(estimate - signs) <= _SNAP else min(round(estimate), len(text))


@dataclass
class _Beside:
    """Punctuation that was read with a correction's ink, and the strokes and text that were read there."""

    before: str = ""
    after: str = ""
    strokes: list[int] = field(default_factory=list)
    read_as: list[str] = field(default_factory=list)


class _Overlay:
    """Cuts read spans where corrections lie. Each correction stands once, where its ink is first met."""

    def __init__(self, boxes: StrokeBoxes, corrections: Sequence[Correction]) -> None:
        self.boxes = boxes
        shown = (each._replace(strokes=tuple(filter(boxes.has, each.strokes))) for each in corrections)
        self._corrections = {place: each for place, each in in_force(list(shown)).items() if each.strokes}
        self._owner = {n: place for place, each in self._corrections.items() for n in each.strokes}
        # A dot or a comma may be read with the neighbouring word, so it claims nothing.
        self._letters = {n for each in self._corrections.values() for n in boxes.letters(each.strokes)}
        self._beside: dict[int, _Beside] = {}

    def cut(self, read: Span, rotation: int) -> Iterator[Span]:
        claims: dict[int, list[int]] = defaultdict(list)
        for n in self._letters.intersection(read.strokes):
            claims[self._owner[n]].append(n)
        free = [n for n in read.strokes if n not in self._owner]
        if not claims:
            yield read._replace(strokes=tuple(free))
            return
        extents = {place: self.boxes.extent(strokes, rotation) for place, strokes in claims.items()}
        middles = {n: np.mean(self.boxes.extent([n], rotation)) for n in free}
        letters, text = set(self.boxes.letters(read.strokes)), read.text

        def share(part: list[int], rest: list[int]) -> float:
            """Of their width, without the gap between them."""
            widths = [np.ptp(self.boxes.extent(each, rotation)) if each else 0 for each in (part, rest)]
            return float(widths[0] / (sum(widths) or 1))

        for place in sorted(claims, key=extents.__getitem__):
            (first, last), claimed = extents[place], claims.pop(place)
            beside, own = self._beside.get(place, _Beside()), self._corrections[place].text
            others = [n for strokes in claims.values() for n in strokes]
            # A correction of a lone dot or comma may now be read as part of this word.
            is_mark = letters.isdisjoint(claimed) and not letters.isdisjoint(free)
            before = [n for n in free if is_mark or middles[n] < first]
            free = [n for n in free if n not in before]
            if is_mark:
                is_at_end = all(middles[n] < first for n in before)
                count = len(text.removesuffix(own) if own else text.rstrip(".,") if is_at_end else text)
            else:
                width = share(before, claimed + free + others)
                count = _length_of_rest(text[::-1], width, own[::-1]) if before else 0
            opening, text = text[:count], text[count:]
            if letters.intersection(before) and (is_mark or _is_apart(opening[-1:])):
                yield self._rest(read, opening, before)
            else:
                beside.before += "" if _is_apart(opening[-1:]) or own.startswith(opening) else opening
                beside.strokes += before

            edge = last - self.boxes.mark_size(claimed) / 2  # a comma may lie under the last letter
            later = [n for n in free if middles[n] > (last if n in letters else edge)]
            beside.strokes += set(free).difference(later)
            free = later
            count = _length_of_rest(text, share(free + others, claimed), own) if free + others else 0
            beside.read_as.append(text[: len(text) - count])
            text = text[len(text) - count :]
            if place not in self._beside:
                self._beside[place] = beside
                yield Span((), self._corrections[place].strokes, place)
        if letters.intersection(free) and _is_apart(text[:1]):
            yield self._rest(read, text, free)
        else:
            beside.after += "" if _is_apart(text[:1]) or own.endswith(text) else text
            beside.strokes += free

    def completed(self, span: Span) -> Span:
        """With its words, if it is a correction's. They are known only when all spans have been cut."""
        if span.correction is None:
            return span
        beside, text = self._beside.get(span.correction, _Beside()), self._corrections[span.correction].text
        strokes = tuple(sorted({*span.strokes, *beside.strokes}))
        box = self.boxes.around(strokes)
        words = tuple(
            Word(word, 1.0, box, strokes) for word in f"{beside.before}{text}{beside.after}".split()
        )
        return Span(words, strokes, span.correction, " ".join(filter(None, beside.read_as)))

    def unplaced(self) -> list[Span]:
        """The corrections of ink that the reading has in no line."""
        waiting = {place: each for place, each in self._corrections.items() if place not in self._beside}
        return [self.completed(Span((), each.strokes, place)) for place, each in waiting.items() if each.text]

    def _rest(self, read: Span, text: str, strokes: list[int]) -> Span:
        """What a read word has beside a correction's ink."""
        box, confidence = self.boxes.around(strokes), min(word.confidence for word in read.words)
        words = tuple(Word(word, confidence, box, tuple(strokes)) for word in text.split())
        return Span(words, tuple(strokes), None, text.strip())


def _with_new_line(result: Result, span: Span, page: int) -> tuple[Result, int]:
    """The span as a paragraph, before the first block that lies below it; and the place of its line."""
    box, sign = span.words[0].box, 1 if result.y_axis == "down" else -1

    def position(page: int, box: Sequence[float]) -> tuple[int, float]:
        return page, sign * (box[1] + box[3])

    is_below = (position(each.page, each.box) > position(page, box) for each in result.blocks)
    at = next((n for n, below in enumerate(is_below) if below), len(result.blocks))
    place = min((n for block in result.blocks[at:] for n in block.lines), default=len(result.lines))
    blocks = _renumbered(result.blocks, {n: n + (n >= place) for n in range(len(result.lines))})
    blocks.insert(at, Block("paragraph", span.text, page, box, (place,)))
    lines = (*result.lines[:place], Line(span.text, span.words, (), page), *result.lines[place:])
    taken = set(span.strokes)
    drawings = tuple(each for each in result.drawings if not taken.issuperset(each.strokes))
    unread = tuple(each for each in result.unread if not (each.strokes and taken.issuperset(each.strokes)))
    return replace(result, lines=lines, blocks=tuple(blocks), drawings=drawings, unread=unread), place


def _renumbered(blocks: Iterable[Block], places: Mapping[int, int]) -> list[Block]:
    """Lines that `places` lacks are dropped, and so is a block that had only such lines."""
    return [
        replace(
            block,
            lines=tuple(places[n] for n in block.lines if n in places),
            cells=tuple(row for n, row in zip(block.lines, block.cells, strict=False) if n in places),
        )
        for block in blocks
        if not block.lines or any(n in places for n in block.lines)
    ]


def _without_empty_lines(result: Result) -> Result:
    kept = [n for n, line in enumerate(result.lines) if line.words]
    blocks = _renumbered(result.blocks, {old: new for new, old in enumerate(kept)})
    return replace(result, lines=tuple(result.lines[n] for n in kept), blocks=tuple(blocks))
