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

_NODE, _MARKED_TEXT_ITEM, _GROUP_ITEM, _STROKE_ITEM, _TEXT = 2, 3, 4, 5, 7
_SCENE_INFO, _PICTURE_NAMES, _PICTURE_ITEM = 13, 14, 15
_BLOCK_HEAD = struct.Struct("<IxxBB")
_STROKE_HEAD_BYTES = 80  # at most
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
_HEADING, _BOLD = 2, 3
_FONT_SIZE, _HEADING_SIZE = 30, 56
_BULLETS = {4: "• ", 5: "  • ", 6: "☐ ", 7: "☑ "}


class DeviceStroke(NamedTuple):
    """points: (points, 2) pixels. widths: (points,) pixels. tool, colour: the device's numbers.

    rgb: a highlighter's colour, where the number does not tell it.
    """

    tool: int
    colour: int
    layer: int
    points: np.ndarray
    widths: np.ndarray
    rgb: int | None = None


class TypedParagraph(NamedTuple):
    """corner: its top left one."""

    text: str
    corner: tuple[float, float]
    font_size: float
    width: float
    is_bold: bool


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


def _string(content: memoryview) -> str:
    cursor = _Cursor(content)
    return bytes(cursor.take(cursor.varint() + 1)[1:]).decode(errors="replace")


def _list(content: memoryview, dtype: str, columns: int) -> np.ndarray:
    """(rows, columns) the numbers that follow a count."""
    cursor = _Cursor(content)
    cursor.varint()
    return np.frombuffer(content[cursor.position :], dtype).reshape(-1, columns).astype(np.float64)


def _own_colour(content: memoryview, index: int) -> int | None:
    """The last field of newer highlights. Any other may come before it, so it is found from the end."""
    is_there = bytes(content[-6:-4]) == bytes([(index << 4 | 4) & 0x7F | 0x80, index >> 3])
    return _integer(content[-4:-1]) if is_there else None


def _text_runs(content: memoryview) -> Iterator[tuple[Id, str]]:
    """Each run of characters with the id of its first. The others' ids count up from it."""
    cursor = _Cursor(_fields(content, 1)[1])
    for _ in range(cursor.varint()):
        run = _fields(cursor.field()[1], 6)
        yield run[2], _string(run[6]) if 6 in run else ""


def _paragraph_styles(content: memoryview) -> dict[Id, int]:
    """By the id of the line break that starts the paragraph."""
    cursor, styles = _Cursor(_fields(content, 1)[1]), {}
    for _ in range(cursor.varint()):
        key, _, (_, style) = cursor.id(), cursor.field(), cursor.field()
        styles[key] = style[1]
    return styles


def _lay_out_text(block: memoryview) -> tuple[list[tuple[Id, float]], list[TypedParagraph]]:
    """The y of the typed line on which each piece of text starts, sorted by id; and the paragraphs."""
    fields = _fields(block, 4)
    body, (x, y), (width,) = (
        _fields(fields[2], 2),
        struct.unpack("<dd", fields[3]),
        struct.unpack("<f", fields[4]),
    )
    styles, per_line = _paragraph_styles(body[2]), max(int(width / _CHARACTER_WIDTH), 1)
    heights, style = {_START_OF_TEXT: y, _ABOVE_TEXT: y}, styles.get(_START_OF_TEXT, 0)
    lines: list[tuple[int, float, list[str]]] = [(style, y, [])]
    for (author, counter), text in _text_runs(body[1]):
        heights[author, counter] = y
        for place, character in enumerate(text, counter):
            if character == "\n":
                heights[author, place] = y = y + _STYLE_HEIGHTS.get(style, _PARAGRAPH_HEIGHT)
                lines.append((style := styles.get((author, place), 0), y, []))
                continue
            lines[-1][2].append(character)
            if len(lines[-1][2]) % per_line == 0:
                heights[author, place] = y = y + _WRAPPED_LINE_HEIGHT
    is_empty = len(lines) == 1 and not lines[0][2]
    heights[_BELOW_TEXT] = y if is_empty else y + _STYLE_HEIGHTS.get(style, _PARAGRAPH_HEIGHT)
    paragraphs = []
    for style, line, characters in lines:
        if characters:
            size, text = _HEADING_SIZE if style == _HEADING else _FONT_SIZE, "".join(characters)
            text = _BULLETS.get(style, "") + text.replace("\u2028", "\n")
            paragraphs.append(TypedParagraph(text, (x, line - size), size, width, style == _BOLD))
    return sorted(heights.items()), paragraphs


def _check_size(content: memoryview, name: object) -> None:
    position, blocks, points = 0, 0, 0
    while position + _BLOCK_HEAD.size <= len(content) and blocks <= limits.LIMITS["strokes"]:
        size, version, kind = _BLOCK_HEAD.unpack_from(content, position)
        position, blocks = position + _BLOCK_HEAD.size + size, blocks + 1
        if kind == _STROKE_ITEM and version in _POINT_TYPES and position <= len(content):
            points += max(size - _STROKE_HEAD_BYTES, 0) // _POINT_TYPES[version][0].itemsize
    limits.check(name, strokes=blocks, points=points)


class Scene:
    """One page. Damaged blocks are reported to the builder and passed over."""

    def __init__(self, content: memoryview, builder: Builder) -> None:
        self.paper_size: tuple[int, int] | None = None
        self.paragraphs: list[TypedParagraph] = []
        self._builder = builder
        self._parents: dict[Id, Id] = {}
        self._layers: dict[Id, int] = {}
        self._hidden: set[Id] = set()
        self._anchors: dict[Id, tuple[Id, float]] = {}
        self._text_heights: list[tuple[Id, float]] = []
        self._stroke_items: dict[Id, tuple[Id, int, memoryview | None]] = {}
        self._other_items: dict[Id, tuple[Id, int, memoryview | None]] = {}
        self._picture_names: dict[bytes, str] = {}
        _check_size(content, builder.name)
        cursor, count = _Cursor(content), 0
        with builder.part("the end of the page"):
            while cursor.position < len(content):
                size, version, kind = _BLOCK_HEAD.unpack(cursor.take(_BLOCK_HEAD.size))
                block, count = cursor.take(size), count + 1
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
            self._text_heights, self.paragraphs = _lay_out_text(block)
        elif kind in (_MARKED_TEXT_ITEM, _PICTURE_ITEM):
            item = _fields(block, 6)
            self._other_items[item[2]] = item[1], kind, item.get(6)
        elif kind == _PICTURE_NAMES:
            cursor = _Cursor(_fields(block, 1)[1])
            for _ in range(cursor.varint()):
                entry = cursor.field()[1]
                self._picture_names[bytes(entry[:16])] = _string(_setting(_fields(entry[16:], 1)[1]))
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

    def _visible(self, wanted: int) -> Iterator[tuple[memoryview, np.ndarray]]:
        """The items of one kind, each with its (2,) offset."""
        for group, kind, value in self._other_items.values():
            if kind == wanted and value is not None and (place := self._place(group)):
                yield value[1:], place[1]

    def pictures(self) -> list[tuple[str, np.ndarray]]:
        """The name of each one's file, and its (3, 2) corners."""
        found = []
        with self._builder.part("a picture"):
            for value, offset in self._visible(_PICTURE_ITEM):
                fields = _fields(value, 3)
                vertices = _list(fields[3], "<f4", 4)  # x and y on the page, and then in the picture
                nearest = [
                    np.hypot(*(vertices[:, 2:] - corner).T).argmin() for corner in ([0, 0], [1, 0], [0, 1])
                ]
                found.append(
                    (self._picture_names[bytes(_setting(fields[1]))], vertices[nearest, :2] + offset)
                )
        return found

    def marked_text(self) -> list[tuple[int | None, np.ndarray]]:
        """The highlights that snapped to a PDF's text: any colour, and (boxes, 4) x, y, width and height."""
        found = []
        with self._builder.part("a highlight"):
            for value, offset in self._visible(_MARKED_TEXT_ITEM):
                found.append(
                    (_own_colour(value, 10), _list(_fields(value, 6)[6], "<f8", 4) + np.r_[offset, 0, 0])
                )
        return found

    def strokes(self) -> Iterator[DeviceStroke]:
        """The visible strokes, in the file's order."""
        for group, version, value in self._stroke_items.values():
            stroke = None
            with self._builder.stroke():
                if value is not None and (place := self._place(group)):
                    stroke = _stroke(value, version, *place)
            if stroke:
                yield stroke


def _stroke(value: memoryview, version: int, layer: int, offset: np.ndarray) -> DeviceStroke:
    if version not in _POINT_TYPES:
        raise ValueError(f"its points are of version {version}, which is too new for pyhwr")
    fields, (point_type, pixels) = _fields(value[1:], 5), _POINT_TYPES[version]
    points = np.frombuffer(fields[5], point_type)
    return DeviceStroke(
        _integer(fields[1]),
        _integer(fields[2]),
        layer,
        points["xy"] + offset,
        points["width"] * pixels,
        _own_colour(value, 8),
    )
