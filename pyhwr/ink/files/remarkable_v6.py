"""Version 6 of reMarkable's pages: a series of blocks of tagged fields, which describe a tree of groups.

The root's children are the layers. Unknown blocks and fields are passed over, since new firmware adds them.
`rmscene` reads this format too, but it pins an old `packaging` and makes an object of every point.
"""

import struct
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import Builder

Id = tuple[int, int]  # author and counter

_NODE, _GROUP_ITEM, _STROKE_ITEM, _TEXT, _SCENE_INFO = 2, 4, 5, 7, 13
_BLOCK_HEAD = struct.Struct("<IxxBB")
_ID_FIELD, _NESTED_FIELD = 0xF, 0xC
_FIELD_BYTES = (1, 4, 8)  # the other types of field are named by their sizes
_POINT_TYPES = {  # by the block's version, with the pixels in one unit of width
    1: (
        np.dtype(
            {"names": ["xy", "width"], "formats": ["(2,)<f4", "<f4"], "offsets": [0, 16], "itemsize": 24}
        ),
        1,
    ),
    2: (
        np.dtype(
            {"names": ["xy", "width"], "formats": ["(2,)<f4", "<u2"], "offsets": [0, 10], "itemsize": 14}
        ),
        0.25,
    ),
}
_ROOT: Id = (0, 1)
_START_OF_TEXT: Id = (0, 0)
_ABOVE_TEXT: Id = (0, 2**48 - 2)
_BELOW_TEXT: Id = (0, 2**48 - 1)
# The file does not say where typed lines fall, so their heights are estimated, in pixels.
_PARAGRAPH_HEIGHT = 70
_STYLE_HEIGHTS = {2: 150, 4: 35, 5: 35, 6: 35, 7: 35}  # a heading, bullets and check boxes
_WRAPPED_LINE_HEIGHT = 35
_CHARACTER_WIDTH = 15


class Stroke(NamedTuple):
    """points: (points, 2) pixels. widths: (points,) pixels. tool, colour: the device's numbers."""

    tool: int
    colour: int
    layer: int
    points: np.ndarray
    widths: np.ndarray


class _Cursor:
    def __init__(self, content: memoryview) -> None:
        self.content, self.position = content, 0

    def take(self, count: int) -> memoryview:
        start, self.position = self.position, self.position + count
        if self.position > len(self.content):
            raise ValueError("it is cut short")
        return self.content[start : self.position]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("a number is too long")

    def id(self) -> Id:
        return self.varint(), self.varint()

    def field(self) -> tuple[int, Any]:
        """The next field's index and value: an id, or else its bytes."""
        index, kind = divmod(self.varint(), 16)
        if kind == _ID_FIELD:
            return index, self.id()
        if kind != _NESTED_FIELD and kind not in _FIELD_BYTES:
            raise ValueError(f"a field has the unknown type {kind}")
        return index, self.take(_integer(self.take(4)) if kind == _NESTED_FIELD else kind)


def _integer(content: memoryview) -> int:
    return int.from_bytes(content, "little")


def _fields(content: memoryview, last: int) -> dict[int, Any]:
    """The fields by index, up to the index `last`."""
    cursor, fields, index = _Cursor(content), {}, -1
    while cursor.position < len(content) and index < last:
        previous, (index, value) = index, cursor.field()
        if index <= previous:
            raise ValueError("its fields are out of order")
        fields[index] = value
    return fields


def _setting(content: memoryview) -> Any:
    """The value of a field that also holds the time of its last change."""
    return _fields(content, 2)[2]


def _text_runs(content: memoryview) -> Iterator[tuple[Id, str]]:
    """Each run of characters with the id of its first. The others' ids count up from it."""
    cursor = _Cursor(_fields(content, 1)[1])
    for _ in range(cursor.varint()):
        run, text = _fields(cursor.field()[1], 6), ""
        if 6 in run:
            string = _Cursor(run[6])
            text = bytes(string.take(string.varint() + 1)[1:]).decode(errors="replace")
        yield run[2], text


def _paragraph_styles(content: memoryview) -> dict[Id, int]:
    """By the id of the line break that starts the paragraph."""
    cursor, styles = _Cursor(_fields(content, 1)[1]), {}
    for _ in range(cursor.varint()):
        key, _, (_, style) = cursor.id(), cursor.field(), cursor.field()
        styles[key] = style[1]
    return styles


def _text_heights(block: memoryview) -> list[tuple[Id, float]]:
    """The y of the typed line on which each piece of text starts, sorted by id."""
    fields = _fields(block, 4)
    body, (_, y), (width,) = (
        _fields(fields[2], 2),
        struct.unpack("<dd", fields[3]),
        struct.unpack("<f", fields[4]),
    )
    styles, per_line = _paragraph_styles(body[2]), max(int(width / _CHARACTER_WIDTH), 1)
    heights, paragraph, column = {_START_OF_TEXT: y, _ABOVE_TEXT: y}, _START_OF_TEXT, 0
    for (author, counter), text in _text_runs(body[1]):
        heights[author, counter] = y
        for place, character in enumerate(text, counter):
            column += 1
            if character == "\n":
                y += _STYLE_HEIGHTS.get(styles.get(paragraph, 0), _PARAGRAPH_HEIGHT)
                heights[author, place], paragraph, column = y, (author, place), 0
            elif column % per_line == 0:
                heights[author, place] = y = y + _WRAPPED_LINE_HEIGHT
    heights[_BELOW_TEXT] = y + _STYLE_HEIGHTS.get(styles.get(paragraph, 0), _PARAGRAPH_HEIGHT)
    return sorted(heights.items())


class Scene:
    """One page. Damaged blocks are reported to the builder and passed over."""

    def __init__(self, content: bytes, builder: Builder) -> None:
        self.paper_size: tuple[int, int] | None = None
        self._builder = builder
        self._parents: dict[Id, Id] = {}
        self._layers: dict[Id, int] = {}
        self._hidden: set[Id] = set()
        self._anchors: dict[Id, tuple[Id, float]] = {}
        self._text_heights: list[tuple[Id, float]] = []
        self._stroke_items: dict[Id, tuple[Id, int, memoryview | None]] = {}
        cursor, count = _Cursor(memoryview(content)), 0
        with builder.part("the end of the page"):
            while cursor.position < len(content):
                size, version, kind = _BLOCK_HEAD.unpack(cursor.take(_BLOCK_HEAD.size))
                block, count = cursor.take(size), count + 1
                limits.check(builder.name, strokes=count)
                with builder.part(f"block {count}"):
                    self._read_block(kind, version, block)

    def _read_block(self, kind: int, version: int, block: memoryview) -> None:
        if kind == _STROKE_ITEM:
            item = _fields(block, 6)  # a deleted item has no field 6
            self._stroke_items[item[2]] = item[1], version, item.get(6)
        elif kind == _GROUP_ITEM and 6 in (item := _fields(block, 6)):
            group = _fields(item[6][1:], 2)[2]
            self._parents[group] = item[1]
            if item[1] == _ROOT:
                self._layers.setdefault(group, len(self._layers))
        elif kind == _NODE:
            node = _fields(block, 10)
            if not _integer(_setting(node[3])):
                self._hidden.add(node[1])
            if 7 in node and 10 in node:
                self._anchors[node[1]] = _setting(node[7]), struct.unpack("<f", _setting(node[10]))[0]
        elif kind == _TEXT:
            self._text_heights = _text_heights(block)
        elif kind == _SCENE_INFO and 5 in (info := _fields(block, 5)):
            self.paper_size = struct.unpack("<II", info[5])

    def _place(self, group: Id) -> tuple[int, np.ndarray] | None:
        """A group's layer and (2,) offset, or None if it is hidden or was deleted."""
        offset, layer = np.zeros(2), 0
        for _ in range(limits.MAX_DEPTH):
            if group == _ROOT:
                return layer, offset
            if group in self._hidden or group not in self._parents:
                return None
            if group in self._anchors:
                character, x = self._anchors[group]
                before = bisect_right(self._text_heights, (character, np.inf))
                offset += x, self._text_heights[before - 1][1] if before else 0
            layer, group = self._layers.get(group, layer), self._parents[group]
        raise ValueError("its groups form a loop")

    def strokes(self) -> Iterator[Stroke]:
        """The visible strokes, in the file's order."""
        for group, version, value in self._stroke_items.values():
            stroke = None
            with self._builder.stroke():
                if value is not None and (place := self._place(group)):
                    stroke = _stroke(value, version, *place)
            if stroke:
                yield stroke


def _stroke(value: memoryview, version: int, layer: int, offset: np.ndarray) -> Stroke:
    if version not in _POINT_TYPES:
        raise ValueError(f"its points are of version {version}, which is too new for pyhwr")
    fields, (point_type, pixels) = _fields(value[1:], 5), _POINT_TYPES[version]
    points = np.frombuffer(fields[5], point_type)
    return Stroke(
        _integer(fields[1]), _integer(fields[2]), layer, points["xy"] + offset, points["width"] * pixels
    )
