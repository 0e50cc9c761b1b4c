"""A result as CommonMark, with GitHub's tables and task lists."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple
from urllib.parse import quote

from pyhwr.apps.export.flow import Row, Token, flowed
from pyhwr.reader.result import Block, Result

# Beyond CommonMark: GitHub's ~ and |, and the $, ^, == and %% of note apps.
_MARKUP = re.compile(r"[\\`*_\[\]<>#|~$^]|&(?=#?\w+;)|=(?==)|(?<==)=|%(?=%)|(?<=%)%")
_OPENS_A_BLOCK = re.compile(r"^(\d*)((?<=\d)[.)](?= |$)|(?<!\d)[-+=:])")
_ADDRESS = re.compile(r"(?<![^\W_])(?:https?://|www\.)\w[^<>\\]*[^<>\\?!.,:;*_~'\")\]]", re.IGNORECASE)
_LIST_NUMBER = re.compile(r"(0|[1-9][0-9]{0,8})([.)])")
_NEW_LIST, _LINE_BREAK = "<!-- -->", "  \n"
# Below these confidences, a word is doubtful. No language model vouches for a number.
_SURE, _SURE_OF_NUMBER = 0.8, 0.95

FORMULA = "Formula"  # the title of an insert that may stand within a line
_FORMULA_GAP = 3.0  # at most, from the words of that line, in their height

InkLink = Callable[[Token], str | None]  # gives the name of a file that shows a word's ink, if there is one


class Insert(NamedTuple):
    """A picture or a drawing in a file. box: as in `Word`."""

    page: int
    box: Sequence[float]
    title: str
    file: str

    @property
    def markup(self) -> str:
        return f"![{self.title}]({_target(self.file)})"


def _plain(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)


def _target(file: str) -> str:
    return quote(file, errors="surrogateescape")


def _escaped(word: str) -> str:
    """GitHub links a bare address, backslashes and all. So one that needs them becomes a proper link."""
    if not (match := _ADDRESS.search(word)) or (_plain(rest := word[match.start() :]) == rest):
        return _plain(word)
    target = quote(match[0], safe="/:?#@!$&+,;=%~*'").replace("&", "&amp;")
    scheme = "http://" * match[0].lower().startswith("www")
    before = re.sub("!$", r"\\!", _plain(word[: match.start()]))
    return f"{before}[{_plain(match[0])}]({scheme}{target}){_plain(word[match.end() :])}"


def _word(token: Token, link: InkLink | None) -> str:
    if token.is_markup:
        return token.text
    confidence = min((word.confidence for _, word in token.written), default=1.0)
    if not link or confidence >= (_SURE_OF_NUMBER if re.search(r"\d", token.text) else _SURE):
        return _escaped(token.text)
    marked = f"*{_plain(token.text)}*"
    return f'[{marked}]({_target(file)} "{confidence:.0%} sure")' if (file := link(token)) else marked


def _line(tokens: Iterable[Token], link: InkLink | None = None) -> str:
    """Safe at the start of a block."""
    return _OPENS_A_BLOCK.sub(r"\1\\\2", " ".join(_word(token, link) for token in tokens))


def _text(rows: Sequence[Row], link: InkLink | None) -> str:
    lines: list[list[Token]] = [[]]
    for row in rows:
        lines[-1] += row.tokens
        lines += [[]] if row.breaks else []
    return _LINE_BREAK.join(_line(tokens, link) for tokens in lines if tokens)


class _Item(NamedTuple):
    number: int | None
    sign: str
    text: str

    @property
    def marker(self) -> str:
        return f"{'' if self.number is None else self.number}{self.sign} "


def _item(block: Block, rows: Sequence[Row], link: InkLink | None) -> _Item:
    """A number that Markdown has no list for, such as `a)`, stays in the text of a bullet."""
    first, *others = rows
    match = _LIST_NUMBER.fullmatch(first.tokens[0].text) if block.marker == "number" else None
    if match and (text := _text([first._replace(tokens=first.tokens[1:]), *others], link)):
        return _Item(int(match[1]), match[2], text)
    box = ("[x] " if block.checked else "[ ] ") if block.marker == "checkbox" else ""
    return _Item(None, "-", box + _text(rows, link))


def _list_lines(items: Sequence[tuple[int, _Item]]) -> Iterator[str]:
    """items: each with its depth."""
    above: list[_Item] = []  # the last item at each depth
    for depth, item in items:
        parents = above[:depth]
        sibling = above[len(parents)] if len(above) > len(parents) else None
        indent = " " * sum(len(parent.marker) for parent in parents)
        # Markdown counts on from a list's first number, and only a 1 can start one within an item.
        if sibling and sibling.number is not None and sibling.sign == item.sign:
            if item.number != sibling.number + 1:
                yield indent + _NEW_LIST
        elif parents and not sibling and item.number not in (None, 1):
            yield indent + _NEW_LIST
        yield indent + item.marker + item.text.replace("\n", "\n" + indent + " " * len(item.marker))
        above = [*parents, item]


def _table(cells: Sequence[Sequence[str]], rows: Sequence[Row], link: InkLink | None) -> str:
    tokens = [token for row in rows for token in row.tokens]
    words = [word for row in cells for cell in row for word in cell.split()]
    left = iter(tokens if [token.text for token in tokens] == words else map(Token, words))
    head, *body = ([_line(islice(left, len(cell.split())), link) for cell in row] for row in cells)
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *body])


def _typed(text: str) -> str:
    paragraphs = re.split(r"\n\s*\n", "\n".join(text.strip().splitlines()))
    return "\n\n".join(
        _LINE_BREAK.join(_line(map(Token, line.split())) for line in p.split("\n")) for p in paragraphs
    )


def _top_down(box: Sequence[float], y_axis: str) -> tuple[float, float]:
    return (box[1], box[3]) if y_axis == "down" else (-box[3], -box[1])


def _place(blocks: Sequence[Block], box: Sequence[float], y_axis: str) -> int:
    """The first block that is its label, or begins lower than it: in its own column, if there is one."""
    top, bottom = _top_down(box, y_axis)
    in_column, higher = [], []
    for place, block in enumerate(blocks):
        its_top, its_bottom = _top_down(block.box, y_axis)
        if block.box[0] < box[2] and block.box[2] > box[0]:
            if its_top >= top or (block.kind == "label" and its_bottom >= top):
                return place
            in_column.append(place)
        higher += [place] * (its_top < bottom)
    return max(in_column or higher, default=-1) + 1


def _parts(
    blocks: Sequence[tuple[Block, Sequence[Row]]], waiting: list[tuple[int, str]], link: InkLink | None
) -> Iterator[str]:
    """waiting: in order, the parts that are no handwriting, each with the place of the block that follows."""
    items: list[tuple[int, _Item]] = []
    writer = None
    for place, (block, rows) in enumerate([*blocks, (None, ())]):
        if block and not any(row.tokens for row in rows):
            continue
        is_item = block is not None and block.kind == "item"
        own = next((row.line.writer for row in rows if row.line), None)
        takes_turn, writer = own not in (None, writer), own or writer
        if items and (takes_turn or not is_item):
            yield "\n".join(_list_lines(items))
            items = []
        while waiting and waiting[0][0] <= place and not items:  # a picture would cut a list in two
            yield waiting.pop(0)[1]
        if own and takes_turn:
            yield f"**{_plain(own)}:**"
        if block and is_item:
            items.append((block.depth, _item(block, rows, link)))
        elif block and block.cells:
            yield _table(block.cells, rows, link)
        elif block:
            yield "# " * (block.kind == "heading") + _text(rows, link)


def _set_in_line(formula: Insert, blocks: Sequence[tuple[Block, Sequence[Row]]]) -> bool:
    """Put it among the words of the line in which it stands. Says whether there is one."""
    left, low, right, high = formula.box
    hosts = []
    for row in (row for block, rows in blocks if not block.cells for row in rows):
        for place, token in enumerate(row.tokens):
            if token.written and row.line and not row.line.rotation:
                x0, y0, x1, y1 = token.written[0][1].box
                if low < (y0 + y1) / 2 < high and (gap := max(x0 - right, left - x1)) < _FORMULA_GAP * (
                    y1 - y0
                ):
                    hosts.append((gap, place + (x0 + x1 < left + right), row.tokens))
    if hosts:
        _, place, tokens = min(hosts, key=lambda host: host[0])
        tokens.insert(place, Token(formula.markup, is_markup=True))
    return bool(hosts)


def _pages(result: Result, inserts: Iterable[Insert], link: InkLink | None) -> Iterator[str]:
    written, others = defaultdict(list), defaultdict(list)
    for block, rows in zip(result.blocks, flowed(result), strict=True):
        written[block.page].append((block, rows))
    for insert in inserts:
        if not (insert.title == FORMULA and _set_in_line(insert, written.get(insert.page, ()))):
            others[insert.page].append((insert.box, insert.markup))
    for typed in result.typed:
        others[typed.page].append((typed.box, _typed(typed.text)))
    for count, page in enumerate(sorted({*written, *others})):
        yield from ["---"] * bool(count) + [f"<!-- page {page + 1} -->"] * bool(page)
        blocks = [block for block, _ in written[page]]
        placed = sorted(
            (_place(blocks, box, result.y_axis), _top_down(box, result.y_axis)[0], box[0], part)
            for box, part in others[page]
        )
        yield from _parts(written[page], [(place, part) for place, *_, part in placed], link)


def to_markdown(result: Result, inserts: Iterable[Insert] = (), link: InkLink | None = None) -> str:
    """With `link`, doubtful words are marked."""
    return "\n".join(f"{part}\n" for part in _pages(result, inserts, link))


def front_matter(source: str, date: str) -> str:
    """A JSON string is one in YAML too, if what cannot be printed is escaped."""
    quoted = json.dumps(source.encode(errors="replace").decode(), ensure_ascii=False)
    quoted = "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
    return f"---\nsource: {quoted}\ndate: {date}\n---\n\n"


def as_first_written(blocks: Sequence[Block]) -> str:
    """The text as releases without a record of their exports wrote it, by which such a file is known."""
    rows = ([Row(list(map(Token, block.text.split())), None)] for block in blocks)
    return "\n".join(f"{part}\n" for part in _parts(list(zip(blocks, rows, strict=True)), [], None))
