"""Web drawing pads whose JSON holds no plain lists of points: Fabric.js, and lists of line segments."""

import math
from typing import Any

import numpy as np

from pyhwr.ink.contents import Mark
from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import Builder, from_pages
from pyhwr.ink.files.erasers import Eraser, erased_points
from pyhwr.ink.files.geometry import (
    bezier,
    box_centre,
    box_corners,
    outline,
    positions,
    scale_of,
    shift,
    stretch,
    transformed,
    turn,
)
from pyhwr.ink.files.pictures import embedded
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import PIXEL_MM, Colour, Pen, alignment, data_url, font_family, parse_colour
from pyhwr.ink.ink import Ink
from pyhwr.ink.y_axis import YAxis

_TEXTS = ("text", "i-text", "itext", "textbox")
_OUTLINES = {"rect": "rectangle", "ellipse": "ellipse", "circle": "ellipse"}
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


def _placed_path(item: dict[str, Any], outer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points, lifts = _path_points(item["path"])
    if "width" in item:
        points = transformed(points, outer @ _placement(item) @ shift(*-box_centre(points)))
    return points, lifts


def _own_erasers(item: dict[str, Any], outer: np.ndarray) -> list[Eraser]:
    """The eraser brush leaves its paths with each object that it touched, placed about that one's centre."""
    holder = item.get("eraser") or item.get("clipPath") or {}
    if str(holder.get("type")).lower() not in ("eraser", "clipping"):
        return []
    matrix = outer @ _placement(item)
    paths = (path for path in holder["objects"] if path.get("globalCompositeOperation") != "source-over")
    return [
        Eraser(
            1,
            _placed_path(path, matrix)[0],
            path["strokeWidth"] * scale_of(matrix) * path.get("scaleX", 1),
            None,
        )
        for path in paths
    ]


def _add_path(builder: Builder, item: dict[str, Any], outer: np.ndarray, erasers: list[Eraser]) -> None:
    (points, lifts), (colour, alpha) = _placed_path(item, outer), parse_colour(item.get("stroke"))
    width, blend = item.get("strokeWidth"), item.get("globalCompositeOperation")
    if blend == "destination-out":
        builder.erase(points, width or 0)
        return
    limits.check(builder.name, erasers=len(erasers))
    whole = np.array([0, len(points)])
    hidden = erased_points(points, whole, np.zeros(1), None, erasers) if len(points) else None
    builder.add(points, Pen(colour, width, opacity=alpha * item.get("opacity", 1)), hidden, lifts)


def _add_box(builder: Builder, kind: str, item: dict[str, Any], outer: np.ndarray) -> None:
    """Any object that is drawn within its box."""
    width, height, opacity = item["width"], item["height"], item.get("opacity", 1)
    matrix, fill = outer @ _placement(item) @ shift(-width / 2, -height / 2), parse_colour(item.get("fill"))
    if kind == "image":
        file = embedded(f"picture {builder.num_strokes + 1}", data_url(item.get("src")))
        builder.add_picture(file, box_corners(width, height, matrix), opacity=opacity)
    elif kind in _TEXTS:
        builder.add_text(
            *(item["text"], matrix, item.get("fontSize", 40), width, fill.rgb),
            family=font_family(item.get("fontFamily")),
            align=alignment(item.get("textAlign")),
            wraps=kind == "textbox",
        )
    else:
        points = transformed(outline(_OUTLINES[kind], width, height), matrix)
        builder.fill(points, Colour(fill.rgb, fill.alpha * opacity))
        colour, alpha = parse_colour(item.get("stroke"))
        if colour is not None:
            line_width, paths = item.get("strokeWidth", 1), Ink.from_strokes([points])
            builder.show(Mark("shape", paths, colour=colour, width=line_width, opacity=alpha * opacity))


def _add_objects(
    builder: Builder, objects: list[dict[str, Any]], outer: np.ndarray, erasers: list[Eraser]
) -> None:
    limits.check(builder.name, strokes=len(objects))
    for item in objects:
        with builder.stroke():
            kind = item["type"].lower() if item.get("visible", True) else None
            if kind == "group":
                _add_objects(
                    builder, item["objects"], outer @ _placement(item), erasers + _own_erasers(item, outer)
                )
            elif kind == "path":
                _add_path(builder, item, outer, erasers + _own_erasers(item, outer))
            elif kind in ("image", *_TEXTS, *_OUTLINES):
                _add_box(builder, kind, item, outer)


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
    paper, alpha = parse_colour(source.json.get("background"))
    builder.start_page(None, PIXEL_MM, paper if alpha else None)
    _add_objects(builder, source.json["objects"], np.eye(3), [])
    return builder.finish()
