"""Unpacking a file within the limits. What it holds is counted in its bytes, long before a parser could."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from io import BytesIO
from itertools import chain
from typing import IO

from pyhwr.ink.files import limits

_CHUNK_BYTES = 2**20
_KEPT_BYTES = 2**26  # larger content is counted first and read again, so that a refusal takes little memory
_UNCOUNTED_BYTES = 2**16  # content this small is cheap to parse, whatever it holds
_NEAR_END = 2**10
_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe \t\r\n"
_JSON_START = re.compile(rb"(?:\s*+(?:```|//|#).*+){0,100}+\s*+[\[{]|---\s")
_COLUMN_OF_TIMES = re.compile(rb'(?i)"t(?:imes?|imestamps?|s)?":\[')
_MOST_COMMAS_IN_A_POINT = 8
# Tables for `bytes.translate`, after which the starts of numbers, or the ends of lines, are easy to count.
_NUMBERS = bytes.maketrans(b"123456789.,-\t\r\n", b"0" * 10 + b" " * 5)
_LINES = bytes(ord("\n") if code in b"\r\n" else ord("x") for code in range(256))


def _count_json(chunks: Iterator[bytes]) -> Iterator[dict[str, int]]:
    """A point is a list or an object of its own, or else two or three numbers in a long list."""
    has_times = False
    total: Counter[str] = Counter()
    for chunk in chunks:
        text = chunk.translate(None, b"\0 \t\r\n")
        total["elements"] += text.count(b"[") + text.count(b"{")
        has_times = has_times or (b'":[' in text and bool(_COLUMN_OF_TIMES.search(text)))
        total["commas"] += text.count(b",")
        total["rows"] += text.count(b"],[") + text.count(b"},{")
        total["lists"] += text.count(b"]],[[") + text.count(b"}],[{")
        total["objects"] += max(text.count(key) for key in (b'"points":', b'"path":', b'"x":[', b'"X":['))
        loose = max(total["commas"] - _MOST_COMMAS_IN_A_POINT * total["rows"], 0)
        points = 1 + total["rows"] + loose // (3 if has_times else 2)
        yield {
            "elements": total["elements"],
            "points": points,
            "strokes": max(1 + total["lists"], total["objects"]),
        }


def _words_between_tags(chunk: bytes, is_in_tag: bool) -> tuple[int, bool]:
    """Their number, and whether the chunk ends within a tag."""
    import numpy as np

    codes = np.frombuffer(chunk, np.uint8)
    is_space = (codes <= ord(" ")) | (codes == ord(">"))
    starts = np.flatnonzero(is_space[:-1] & ~is_space[1:] & (codes[1:] != ord("<"))) + 1
    if len(starts):
        brackets = np.flatnonzero((codes == ord("<")) | (codes == ord(">")))
        outside = np.r_[not is_in_tag, codes[brackets] == ord(">")]
        words = int(np.diff(np.searchsorted(starts, np.r_[0, brackets, len(codes)]))[outside].sum())
    else:
        words = 0
    last_open, last_close = chunk.rfind(b"<"), chunk.rfind(b">")
    return words, is_in_tag if last_open == last_close else last_open > last_close


def _count_xml(chunks: Iterator[bytes], head: bytes) -> Iterator[dict[str, int]]:
    root = re.search(rb"<(?:[\w.-]{1,99}:)?(\w+)", head)
    kind = root[1] if root else b""
    total: Counter[str] = Counter()
    is_in_tag = False
    for raw in chunks:
        chunk = raw.replace(b"\0", b"")
        total["elements"] += chunk.count(b"<") - chunk.count(b"</")
        if kind in (b"xournal", b"MrWriter"):
            words, is_in_tag = _words_between_tags(chunk, is_in_tag)
            total.update(points=words // 2, strokes=chunk.count(b"<stroke"), pages=chunk.count(b"<page"))
        elif kind == b"WhiteboardCaptureSession":
            total.update(points=chunk.count(b"<Point"), strokes=chunk.count(b"</Stroke>"))
        elif kind == b"svg":
            total["points"] += chunk.translate(_NUMBERS).count(b" 0") // 2
            total["strokes"] += chunk.count(b"<path") + chunk.count(b"<polyline") + chunk.count(b"<line")
        elif kind == b"ink":
            total.update(
                points=chunk.count(b","), strokes=chunk.count(b"</trace>") + chunk.count(b":trace>") // 2
            )
        yield total


def _count_lines(chunks: Iterator[bytes]) -> Iterator[dict[str, int]]:
    total: Counter[str] = Counter()
    for chunk in chunks:
        total["points"] += chunk.translate(_LINES, b"\0 \t,;").count(b"x\n") - chunk.count(b".PEN_")
        total["strokes"] += chunk.count(b".PEN_DOWN")
        yield total


def _cut_before(chunks: Iterator[bytes], *marks: bytes) -> Iterator[bytes]:
    """The same bytes, cut at the first of these patterns that is near, so that nothing counted is split."""
    rest = b""
    for chunk in chunks:
        text = rest + chunk
        found = (re.compile(mark).search(text, max(len(text) - _NEAR_END, 0)) for mark in marks)
        cut = next((match.start() for match in found if match), len(text))
        yield text[:cut]
        rest = text[cut:]
    yield rest


def _counts(chunks: Iterator[bytes]) -> Iterator[dict[str, int]]:
    """After each chunk, the totals so far. They are estimates, and binary formats have none."""
    first = next(chunks, b"")
    head, chunks = first[:_UNCOUNTED_BYTES].replace(b"\0", b"").lstrip(_BEFORE_TEXT), chain([first], chunks)
    is_binary = head.startswith((b"%PDF", b"reMarkable")) or re.search(rb"[\x01-\x08]", head)
    if is_binary or first[257:262] == b"ustar" or len(first) < _UNCOUNTED_BYTES:
        return ({} for _ in chunks)
    if head.startswith(b"<"):
        return _count_xml(_cut_before(chunks, rb"<", rb"\s"), head)
    if _JSON_START.match(head):
        return _count_json(_cut_before(chunks, rb"\d"))
    return _count_lines(_cut_before(chunks, rb"(?<=[\r\n])"))


def read_within_limits(open_stream: Callable[[], IO[bytes]], name: object, can_reopen: bool = True) -> bytes:
    """All the bytes of a stream, unless they are too many or hold too many points, strokes or elements."""
    kept, size = BytesIO(), 0

    def chunks() -> Iterator[bytes]:
        nonlocal size
        stream = open_stream()
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            limits.check(name, bytes=size)
            if size <= _KEPT_BYTES or not can_reopen:
                kept.write(chunk)
            yield chunk

    for counts in _counts(chunks()):
        limits.check(name, **counts)
    if kept.tell() < size:
        kept, stream = BytesIO(), open_stream()
        while chunk := stream.read(min(_CHUNK_BYTES, size - kept.tell())):
            kept.write(chunk)
    return kept.getvalue()
