"""Web drawing pads whose JSON holds no plain lists of points: Fabric.js, and lists of line segments."""

import math
from typing import Any

import numpy as np

from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import Builder, Pen, from_pages
from pyhwr.ink.files.geometry import bezier, box_centre, positions, shift, stretch, transformed, turn
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import PIXEL_MM, parse_colour
from pyhwr.ink.y_axis import YAxis

_TO_CENTRE = {"left": 0.5, "top": 0.5, "center": 0, "right": -0.5, "bottom": -0.5}


def _path_points(commands: list[list[Any]]) -> tuple[np.ndarray, np.ndarray]:
    """(points, 2), and (points,) whether the pen was lifted before each. Fabric stores absolute commands."""
    points: list[Any] = []
    lifts: list[bool] = []
    for letter, *numbers in commands:
        if letter not in ("M", "L", "Q", "C", "Z", "z"):
            raise ValueError(f"its path has the command {str(letter)[:10]!r}")
        controls = np.reshape(numbers, (-1, 2)).tolist()
        # The pencil brush joins midpoints by quadratic curves, whose control points are the pen's samples.
        added = bezier([points[-1], *controls]) if letter == "C" else controls[:1]
        points += added
        lifts += [letter == "M"] * len(added)
    return positions(points), np.array(lifts, bool)


def _placement(item: dict[str, Any]) -> np.ndarray:
    """From coordinates about an object's centre to those of its group or of the canvas."""
    scale = np.array([item.get("scaleX", 1), item.get("scaleY", 1)], dtype=np.float64)
    size = (np.array([item["width"], item["height"]]) + item.get("strokeWidth", 0)) * scale
    to_centre = size * [_TO_CENTRE[item.get("originX", "left")], _TO_CENTRE[item.get("originY", "top")]]
    signs = [-1 if item.get(flag) else 1 for flag in ("flipX", "flipY")]
    placed = shift(item["left"], item["top"]) @ turn(math.radians(item.get("angle", 0)))
    return placed @ shift(*to_centre) @ stretch(*scale * signs)


def _add_objects(builder: Builder, objects: list[dict[str, Any]], outer: np.ndarray) -> None:
    for item in objects:
        with builder.stroke():
            kind = item["type"].lower() if item.get("visible", True) else None
            if kind == "group":
                _add_objects(builder, item["objects"], outer @ _placement(item))
            elif kind == "path":
                points, lifts = _path_points(item["path"])
                if "width" in item:
                    points = transformed(points, outer @ _placement(item) @ shift(*-box_centre(points)))
                pen = Pen(
                    parse_colour(item.get("stroke")), item.get("strokeWidth"), opacity=item.get("opacity", 1)
                )
                if item.get("globalCompositeOperation") == "destination-out":
                    builder.erase(points, pen.width or 0)
                else:
                    builder.add(points, pen, lifts=lifts)


def _read_segments(source: Source) -> Document:
    """Each segment runs from mx, my to lx, ly. A stroke is a chain of them."""
    values = np.array(
        [[item[key] for key in ("mx", "my", "lx", "ly")] for item in source.json], dtype=np.float64
    )
    starts, ends = values[:, :2], values[:, 2:]
    firsts = np.flatnonzero(np.r_[True, (starts[1:] != ends[:-1]).any(axis=1)])
    # A press of the pen is drawn as a segment that comes from the pixel above.
    is_press = (ends[firsts] - starts[firsts] == [0, 1]).all(axis=1)
    chains = zip(firsts, np.split(ends, firsts[1:]), is_press, strict=True)
    strokes = [chain if press else np.vstack([starts[first], chain]) for first, chain, press in chains]
    return from_pages([strokes], source.name, YAxis.down)


def read(source: Source) -> Document:
    if isinstance(source.json, list):
        return _read_segments(source)
    builder = Builder(source.name)
    builder.start_page(None, PIXEL_MM, parse_colour(source.json.get("background")))
    _add_objects(builder, source.json["objects"], np.eye(3))
    return builder.finish()
