"""Blocks as CommonMark, with GitHub's tables and task lists."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import quote

from pyhwr.reader.result import Block

# Beyond CommonMark: GitHub's ~ and |, and the $, ^, == and %% of note apps.
_MARKUP = re.compile(r"[\\`*_\[\]<>#|~$^]|&(?=#?\w+;)|=(?==)|(?<==)=|%(?=%)|(?<=%)%")
_OPENS_A_BLOCK = re.compile(r"^(\d*)((?<=\d)[.)](?= |$)|(?<!\d)[-+=])")
_LIST_NUMBER = re.compile(r"(0|[1-9][0-9]{0,8})([.)]) (.+)")
_NEW_LIST = "<!-- -->"


def _escaped(text: str) -> str:
    """On one line, and safe at the start of a block."""
    return _OPENS_A_BLOCK.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", " ".join(text.split())))


class _Item(NamedTuple):
    number: int | None
    sign: str
    text: str

    @property
    def marker(self) -> str:
        return f"{'' if self.number is None else self.number}{self.sign} "


def _item(block: Block) -> _Item:
    """A number that Markdown has no list for, such as `a)`, stays in the text of a bullet."""
    if block.marker == "number" and (match := _LIST_NUMBER.fullmatch(" ".join(block.text.split()))):
        return _Item(int(match[1]), match[2], _escaped(match[3]))
    box = ("[x] " if block.checked else "[ ] ") if block.marker == "checkbox" else ""
    return _Item(None, "-", box + _escaped(block.text))


def _list_lines(blocks: Sequence[Block]) -> Iterator[str]:
    above: list[_Item] = []  # the last item at each depth
    for block in blocks:
        item, parents = _item(block), above[: block.depth]
        sibling = above[len(parents)] if len(above) > len(parents) else None
        indent = " " * sum(len(parent.marker) for parent in parents)
        # Markdown counts on from a list's first number, and only a 1 can start one within an item.
        if sibling and sibling.number is not None and sibling.sign == item.sign:
            if item.number != sibling.number + 1:
                yield indent + _NEW_LIST
        elif parents and not sibling and item.number not in (None, 1):
            yield indent + _NEW_LIST
        yield indent + item.marker + item.text
        above = [*parents, item]


def _table(cells: Sequence[Sequence[str]]) -> str:
    head, *body = ([_escaped(cell) for cell in row] for row in cells)
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *body])


def _parts(blocks: Sequence[Block], images: Sequence[tuple[int, str]]) -> Iterator[str]:
    waiting = list(images)
    items: list[Block] = []
    for place, block in enumerate([*blocks, None]):
        if block and not block.text.strip():
            continue
        is_item = block is not None and block.kind == "item"
        if items and not is_item:
            yield "\n".join(_list_lines(items))
            items = []
        while waiting and waiting[0][0] <= place and not items:  # a picture would cut a list in two
            yield f"![Drawing]({quote(waiting.pop(0)[1], errors='surrogateescape')})"
        if block and is_item:
            items.append(block)
        elif block and block.cells:
            yield _table(block.cells)
        elif block:
            yield "# " * (block.kind == "heading") + _escaped(block.text)


def to_markdown(blocks: Sequence[Block], images: Sequence[tuple[int, str]] = ()) -> str:
    """images: in order, the place of the block that follows each, and its file's name."""
    return "\n".join(f"{part}\n" for part in _parts(blocks, images))
