"""Rnote, Excalidraw, tldraw, Obsidian Ink, MyScript and Fabric.js."""

import base64
import gzip
import json
import math

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from tests.ink.files.makers import (
    A,
    B,
    excalidraw,
    freedraw,
    moved,
    packed,
    rnote,
    rnote_brush,
    seen,
    tl_shape,
    tldraw,
)

USER = {"user_layer": 0}
BOX = [[0, 0], [40, 0], [40, 40], [0, 40], [0, 0]]


def test_rnote_is_in_writing_order_without_highlights(read):
    red = {"r": 1, "g": 0, "b": 0, "a": 1}
    notebook = rnote(
        (rnote_brush(B, stroke_color=red), 9, {"user_layer": 1}),
        (rnote_brush(B), 5, "highlighter"),
        ({"textstroke": {}}, 6, USER),
        (rnote_brush(A), 2, USER),
    )
    document = read(gzip.compress(packed(notebook)))
    [page] = document.pages
    assert seen(document) == [A, B] and (page.layers.tolist(), page.colours.tolist()) == (
        [0, 1],
        [0, 0xFF0000],
    )
    assert np.ptp(page.sheet, axis=0).tolist() == [800, 1100]


@pytest.mark.parametrize(
    "placed", [{"affine": [1, 0, 0, 1, 20, 20]}, {"transform": {"affine": [1, 0, 0, 0, 1, 0, 20, 20, 1]}}]
)
def test_rnote_shapes_are_marked(read, placed):
    shape = {"shapestroke": {"shape": {"rect": {"cuboid": {"half_extents": [20, 20]}} | placed}}}
    document = read(rnote((shape, 1, USER), (rnote_brush(B), 2, USER)))
    assert seen(document) == [BOX, B] and document.pages[0].shapes.tolist() == [True, False]


def test_old_rnote_has_curves_and_a_bin(read):
    curve = {"quadbez": {"start": {"pos": [0, 0]}, "cp": [4, 8], "end": {"pos": [8, 0]}}}
    store = {
        "stroke_components": [{"value": {"brushstroke": {"path": [curve]}}}] * 2,
        "trash_components": [{"value": {"trashed": flag}} for flag in (True, False)],
    }
    assert seen(read({"version": "0.5.3", "data": {"store_snapshot": store}})) == [
        [[0, 0], [2, 3], [4, 4], [6, 3], [8, 0]]
    ]


def test_excalidraw_places_turns_and_leaves_out(read):
    document = read(
        excalidraw(
            freedraw(A),
            freedraw(B, isDeleted=True),
            {"type": "text", "x": 1, "y": 1, "text": "typed"},
            freedraw(B, opacity=40, strokeWidth=4),
            freedraw([[100, 50], [120, 50]], angle=math.pi / 2),
            {"type": "rectangle", "x": 0, "y": 0, "width": 40, "height": 40},
        )
    )
    assert seen(document) == [A, [[110, 40], [110, 60]], BOX]
    assert document.pages[0].shapes.tolist() == [False, False, True]


@pytest.mark.parametrize(
    "cover",
    [
        freedraw([[10, 25], [22, 25]], strokeColor="#fff", strokeWidth=4),
        {"type": "rectangle", "x": 0, "y": 0, "width": 40, "height": 40, "strokeColor": "transparent"}
        | {"fillStyle": "solid", "backgroundColor": "#ffffff"},
    ],
)
def test_ink_that_is_painted_over_is_gone(read, cover):
    assert seen(read(excalidraw(freedraw(A), freedraw(B), cover))) == [B]


def test_white_writing_is_read(read):
    assert seen(read(excalidraw(freedraw(A, strokeColor="#ffffff"), freedraw(B, strokeColor="#ffffff")))) == [
        A,
        B,
    ]


def test_tldraw_shapes_follow_their_parents_and_pages(read):
    document = read(
        tldraw(
            tl_shape("c", [[0, 0], [10, 0]], parent="b", x=5),
            tl_shape("b", [], kind="group", props={"segments": []}, x=100, y=200, rotation=math.pi / 2),
            tl_shape("a", A, props={"scaleX": 2, "scaleY": 1}),
            tl_shape("d", A, kind="highlight"),
            {"typeName": "page", "id": "page:0", "index": "a0"},
            tl_shape("e", B, parent="page:0"),
        )
    )
    assert seen(document, 0) == [B]
    assert seen(document, 1) == [[[2 * x, y] for x, y in A], [[100, 205], [100, 215]]]


def _delta_coded(columns):
    points = np.pad(A, ((0, 0), (0, columns - 2)))
    return base64.b64encode(
        points[0].astype("<f4").tobytes() + np.diff(points, axis=0).astype("<f2").tobytes()
    ).decode()


@pytest.mark.parametrize(
    "segment",
    [
        {"path": _delta_coded(3)},
        {"path": _delta_coded(2), "dim": 2},
        {"points": base64.b64encode(np.pad(A, ((0, 0), (0, 1))).astype("<f2").tobytes()).decode()},
    ],
)
def test_tldraw_packed_points(read, segment):
    assert seen(read(tldraw(tl_shape("a", [], props={"segments": [segment]})))) == [A]


STORE = {"store": {record["id"]: record for record in tldraw(tl_shape("a", A))["records"]}}
CANVAS = {"version": 1, "strokes": [{"points": [[x - 5, y, 0.5] for x, y in A], "offset": {"x": 5, "y": 0}}]}
FIRST_TLDRAW = {
    "pages": {"p": {"shapes": {"s": {"type": "draw", "point": [10, 20], "points": moved(A, -10, -20)}}}}
}


@pytest.mark.parametrize(
    "content",
    [
        {"meta": {}, "tldraw": STORE},
        {"meta": {}, "tldraw": {"document": STORE}},
        f"<svg><metadata><ink/><tldraw>{json.dumps({'document': STORE})}</tldraw></metadata></svg>",
        f"<svg><metadata><ink/><ink-canvas>{json.dumps(CANVAS)}</ink-canvas></metadata></svg>",
        {"document": FIRST_TLDRAW | {"pageStates": {}}},
    ],
    ids=["old", "writing", "svg", "canvas", "tldraw 1"],
)
def test_obsidian_ink_and_the_first_tldraw(read, content):
    assert seen(read(content)) == [A]


def jiix_item(key, points, second):
    x, y = np.transpose(points).tolist()
    return {
        "type": "stroke",
        "id": key,
        "timestamp": f"2020-01-01 10:00:0{second}.5",
        "X": x,
        "Y": y,
        "T": list(range(len(x))),
    }


def test_jiix_strokes_come_once_and_in_time(read):
    a, b = jiix_item("a", A, 1), jiix_item("b", B, 2)
    document = read(
        {"type": "Text", "label": "its guess", "words": [{"items": [b, a]}], "chars": [{"items": [a]}]}
    )
    assert seen(document) == [A, B] and document.text is None
    assert np.diff(document.pages[0].ink.time).tolist() == [1, 1, 1, 997, 1, 1]
    with pytest.raises(InputError, match="JIIX without strokes"):
        read({"type": "Text", "label": "its guess"})


def test_pointer_events(read):
    document = read({"events": [{"pointerType": "PEN", "x": [1, 2, 3], "y": [4, 5, 6], "t": [-1] * 3}]})
    assert seen(document) == [[[1, 4], [2, 5], [3, 6]]] and document.pages[0].ink.time is None


def test_fabric_paths_are_placed_by_their_boxes(read):
    path = {"type": "Path", "path": [["M", 0, 0], ["Q", 4, 2, 6, 3], ["L", 8, 4]], "width": 8, "height": 4}
    assert seen(read({"objects": [path | {"left": 100, "top": 50, "scaleX": 2}]})) == [
        [[100, 50], [108, 52], [116, 54]]
    ]


@pytest.mark.parametrize(
    "content",
    [
        excalidraw(freedraw(A), freedraw(B) | {"points": [[1]]}),
        rnote((rnote_brush(A), 1, USER), ({"brushstroke": {}}, 2, USER)),
        tldraw(tl_shape("a", A), tl_shape("b", B, x=None)),
        {"events": [{"x": [x for x, _ in A], "y": [y for _, y in A]}, {"x": [1], "y": []}]},
        {"y_axis": "down", "strokes": [A, [[1, "two"]]]},
    ],
    ids=["Excalidraw", "Rnote", "tldraw", "MyScript", "JSON"],
)
def test_one_damaged_stroke_is_a_warning(read, caplog, content):
    assert seen(read(content)) == [A] and "stroke 2 cannot be read" in caplog.text


@pytest.mark.parametrize(
    ("readable", "changed", "version"),
    [
        (excalidraw(freedraw(A), version=3), excalidraw({"kind": "pen"}, version=3), "version 3"),
        (
            rnote((rnote_brush(A), 1, USER), version="1.2.0"),
            rnote(({"new": 1}, 1, USER), version="1.2.0"),
            "version 1.2.0",
        ),
        (tldraw(tl_shape("a", A), version=2), {"tldrawFileFormatVersion": 2, "things": []}, "version 2"),
    ],
)
def test_a_newer_version_is_tried_and_named(read, caplog, readable, changed, version):
    assert seen(read(readable)) == [A] and version in caplog.text
    with pytest.raises(InputError, match=f"{version}, which pyhwr cannot read"):
        read(changed)
