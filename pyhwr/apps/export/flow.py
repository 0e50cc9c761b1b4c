"""From written lines to running text: where a line break is meant, and which words a hyphen divides."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from pyhwr.reader.result import Block, Line, Result, Word

_FULL = 0.8  # of the column's width: a line ended on purpose if the next word would have fitted in this much
_SHORT = 0.5  # the same, for a line that is too short to be prose
_FEW_WORDS = 3
_DIVIDED = re.compile(r"(.*\w)[-\u2010\u2011\xad]")
_ENDS_A_CLAUSE = re.compile(r"[.!?:;,][\"')\u201d\u2019]*$")
# A hyphen before one of these stands for the rest of a word, as in `pre- and post-war`.
_CONJUNCTIONS = frozenset(["and", "or", "und", "oder"])


class Token(NamedTuple):
    """A word as it is typed, and the written words that it was made of, each with its page.

    is_markup: it is no word, and stands in the output as it is.
    """

    text: str
    written: tuple[tuple[int, Word], ...] = ()
    is_markup: bool = False


class Row(NamedTuple):
    """A written line. breaks: the next one starts a line of its own."""

    tokens: list[Token]
    line: Line | None
    breaks: bool = False


def _tokens(text: str, line: Line | None) -> list[Token]:
    if not line or [part for word in line.words for part in word.text.split()] != text.split():
        return [Token(part) for part in text.split()]
    return [Token(part, ((line.page, word),)) for word in line.words for part in word.text.split()]


def _span(box: Sequence[float], line: Line, y_axis: str) -> tuple[float, float]:
    """Where a box begins and ends, along the line."""
    axis = line.rotation // 90 % 2
    backward = line.rotation == 180 or line.rotation == (90 if y_axis == "down" else 270)
    return (-box[axis + 2], -box[axis]) if backward else (box[axis], box[axis + 2])


def _extent(line: Line, y_axis: str) -> tuple[float, float]:
    starts, stops = zip(*(_span(word.box, line, y_axis) for word in line.words), strict=True)
    return min(starts), max(stops)


def _meant_breaks(lines: Sequence[Line], y_axis: str) -> list[bool]:
    """After each line of a block but the last."""
    extents = [_extent(line, y_axis) for line in lines]
    left = min(start for start, _ in extents)
    width = max(stop for _, stop in extents) - left
    is_list = all(len(line.words) <= _FEW_WORDS for line in lines) or (
        len(lines) > 2 and all(line.text[:1].isupper() for line in lines)
    )
    breaks = []
    for (_, stop), following in zip(extents, lines[1:], strict=False):
        start, end = _span(following.words[0].box, following, y_axis)
        breaks.append(is_list or stop - left + end - start < _FULL * width)
    # The first of several short lines is no part of the prose above, unless it ends that prose's sentence.
    for place in range(len(breaks) - 1):
        is_short = extents[place + 1][1] - left < _SHORT * width
        if is_short and breaks[place + 1] and not _ENDS_A_CLAUSE.search(lines[place + 1].text):
            breaks[place] = True
    return breaks


def _rows(block: Block, result: Result) -> list[Row]:
    texts = block.text.split("\n")
    lines = [result.lines[number] for number in block.lines if number < len(result.lines)]
    if len(lines) != len(texts):
        return [Row(_tokens(text, None), None) for text in texts if text.strip()]
    rows = [Row(_tokens(text, line), line) for text, line in zip(texts, lines, strict=True) if text.strip()]
    written = [row.line for row in rows if row.line and row.line.words]
    if block.kind in ("heading", "table") or len(written) < max(len(rows), 2):
        return rows
    breaks = [*_meant_breaks(written, result.y_axis), False]
    return [row._replace(breaks=is_meant) for row, is_meant in zip(rows, breaks, strict=True)]


def _rejoined(first: str, second: str, is_compound: bool, in_one_block: bool) -> str | None:
    """The word that a hyphen divides between two lines, if there is one."""
    if not (match := _DIVIDED.fullmatch(first)) or not second[0].isalnum() or second in _CONJUNCTIONS:
        return None
    head = match[1]
    if head[-1].isalpha() and (
        second[0].islower() or (head.isupper() and second[:2].isupper() and second[1:])
    ):
        return (first if is_compound else head) + second
    return first + second if in_one_block else None


def flowed(result: Result) -> list[list[Row]]:
    """The rows of each block. A divided word is whole on its first line, even at the end of a page."""
    blocks = [_rows(block, result) for block in result.blocks]
    places = [(number, place) for number, rows in enumerate(blocks) for place in range(len(rows))]
    last = None  # the row that holds the latest word
    for (before, above), (number, place) in pairwise(places):
        last = (before, above) if blocks[before][above].tokens else last
        kinds = result.blocks[before].kind, result.blocks[number].kind
        if not last or "table" in kinds or (before != number and kinds != ("paragraph", "paragraph")):
            continue
        holder, upper, lower = blocks[last[0]][last[1]], blocks[before][above], blocks[number][place]
        if upper.line and lower.line and upper.line.writer != lower.line.writer:
            continue
        first, second = holder.tokens[-1], lower.tokens[0]
        is_compound = bool(upper.line and upper.line.ends_in_compound)
        if word := _rejoined(first.text, second.text, is_compound, before == number):
            holder.tokens[-1] = Token(word, first.written + second.written)
            del lower.tokens[0]
            blocks[before][above] = upper._replace(breaks=False)
    return blocks
