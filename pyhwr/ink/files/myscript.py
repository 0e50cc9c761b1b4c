"""MyScript's JIIX, which groups strokes by what they were recognised as, and its lists of pointer events."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import Pen

_NEWEST = 3


def _stroke_items(node: Any, name: object, depth: int = 0) -> Iterator[dict[str, Any]]:
    if depth > limits.MAX_DEPTH:
        raise limits.too_deep(name)
    if isinstance(node, dict) and "X" in node:
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _stroke_items(child, name, depth + 1)


def _points(x: Any, y: Any, time: Any, start: float = 0) -> np.ndarray:
    """(points, 2 or 3). Times are left out where they are placeholders, all of one value."""
    if len(x) != len(y):
        raise ValueError("it has more values of x than of y, or fewer")
    points = np.array([x, y], dtype=np.float64).T
    if not time or len(time) != len(x) or (len(time) > 2 and time[0] == time[-1]):
        return points
    return np.column_stack([points, start + np.array(time, dtype=np.float64)])


def _start_time(item: dict[str, Any]) -> float:
    """Milliseconds, or 0 if the stroke has no time stamp."""
    try:
        return (datetime.fromisoformat(item["timestamp"]) - datetime(1970, 1, 1)).total_seconds() * 1000
    except (KeyError, TypeError, ValueError):
        return 0


def _add_jiix(builder: Builder, source: Source) -> None:
    version = str(source.json.get("version", ""))
    if version.isdecimal() and int(version) > _NEWEST:
        source.note_newer_version(version)
    # A stroke is listed again under each word and character that it belongs to.
    unique = {
        str((item.get("id"), item["X"], item.get("Y"))): item
        for item in _stroke_items(source.json, source.name)
    }
    if not unique:
        raise InputError(
            f"{source.name}: is JIIX without strokes. Export it with export.jiix.strokes set to true."
        )
    builder.start_page(millimetres=1.0)
    for item in sorted(unique.values(), key=_start_time):
        with builder.stroke():
            builder.add(_points(item["X"], item["Y"], item.get("T"), _start_time(item)))


def _add_events(builder: Builder, events: list[dict[str, Any]]) -> None:
    limits.check(builder.name, strokes=len(events))
    builder.start_page()
    for event in events:
        with builder.stroke():
            tool, points = (
                str(event.get("pointerType")).upper(),
                _points(event["x"], event["y"], event.get("t")),
            )
            if tool == "ERASER":
                builder.erase_strokes(points)
            else:
                builder.add(points, Pen(is_highlighter=tool == "HIGHLIGHTER"))


def read(source: Source) -> Document:
    builder = Builder(source.name)
    if "events" in source.json:
        _add_events(builder, source.json["events"])
    else:
        _add_jiix(builder, source)
    return builder.finish()
