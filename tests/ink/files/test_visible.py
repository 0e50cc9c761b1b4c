"""Readers take the ink that the user sees, in every format that can hide some."""

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.files.erasers import inside
from pyhwr.ink.files.styles import parse_colour
from tests.ink.files import makers as m
from tests.ink.files.makers import A, B, moved, seen

LETTER = [[0, 0], [10, 40], [25, 0], [40, 40], [50, 5]]
WORD = [moved(LETTER, 60 * place, 0) for place in range(4)]
LOWER = [moved(stroke, 0, 100) for stroke in WORD]
SWIPE = [[-10, 5], [100, 5], [240, 5]]
BOX = [[-20, 80], [300, 80], [300, 160], [-20, 160], [-20, 80]]


def rgba(colour):
    return dict(zip("rgba", [int(colour[at : at + 2], 16) / 255 for at in (1, 3, 5, 7)], strict=True))


def in_excalidraw(strokes):
    return m.excalidraw(
        *(m.freedraw(s, strokeColor=colour, strokeWidth=width / 3) for s, colour, width in strokes)
    )


def in_xournal(strokes):
    return m.xournal([[(s, f'color="{colour}" width="{width}"') for s, colour, width in strokes]])


def in_rnote(strokes):
    brushes = (
        m.rnote_brush(s, stroke_color=rgba(colour), stroke_width=width) for s, colour, width in strokes
    )
    notebook = m.rnote(*((brush, time, {"user_layer": 0}) for time, brush in enumerate(brushes)))
    notebook["data"]["engine_snapshot"]["document"]["background"] = {"color": rgba("#ffffffff")}
    return notebook


def fabric_path(points, **more):
    return {
        "type": "path",
        "left": 0,
        "path": [["L" if at else "M", *point] for at, point in enumerate(points)],
    } | more


def in_fabric(strokes):
    return {
        "background": "white",
        "objects": [fabric_path(s, stroke=c, strokeWidth=w) for s, c, w in strokes],
    }


def in_json(strokes):
    return {"y_axis": "down", "strokes": [{"points": s, "color": c, "width": w} for s, c, w in strokes]}


def in_ink_canvas(strokes):
    return {
        "inkCanvas": {"strokes": [{"points": s, "style": {"color": c, "size": w}} for s, c, w in strokes]}
    }


def pen(strokes, colour="#000000ff", width=2):
    return [(stroke, colour, width) for stroke in strokes]


every_format = pytest.mark.parametrize(
    "make", [in_excalidraw, in_xournal, in_rnote, in_fabric, in_json, in_ink_canvas]
)


@every_format
def test_a_wide_translucent_stroke_is_a_highlight(read, make):
    document = read(make(pen(WORD) + pen([SWIPE], "#ffff0055", 20)))
    [mark] = document.pages[0].contents
    assert seen(document) == WORD
    assert (mark.kind, mark.colour, mark.under) == ("highlighter", 0xFFFF00, 4)
    assert (mark.width, mark.opacity) == pytest.approx((20, 1 / 3))


@every_format
@pytest.mark.parametrize("others", [[], pen([BOX], width=1), pen(LOWER * 3, width=1)])
def test_writing_with_a_faint_pen_is_ink(read, make, others):
    document = read(make(pen(WORD, "#00000080", 3) + others + pen([SWIPE], "#ffff0055", 20)))
    assert seen(document) == WORD + [stroke for stroke, _, _ in others]
    assert document.pages[0].opacities[0] == pytest.approx(0.5, abs=0.01)


@every_format
@pytest.mark.parametrize("colour", ["#ffffffff", "#fefefeff", "#000000ff"])
def test_ink_under_a_broad_opaque_stroke_is_hidden(read, make, colour):
    document = read(make(pen(WORD + LOWER) + pen([moved(SWIPE, 0, 15)], colour, 60)))
    assert seen(document) == LOWER and [item.kind for item in document.pages[0].contents] == ["shape"]


@every_format
def test_invisible_ink_is_left_out(read, make):
    assert seen(read(make(pen(WORD) + pen(LOWER, "#00000000")))) == WORD


def excalidraw_box(fill):
    box = {"type": "rectangle", "x": -20, "y": 80, "width": 320, "height": 80, "strokeColor": "transparent"}
    return box | {"backgroundColor": fill, "fillStyle": "solid"}


def boxed_in_excalidraw(before, fill, after):
    elements = in_excalidraw(before)["elements"], in_excalidraw(after)["elements"]
    return m.excalidraw(*elements[0], excalidraw_box(fill), *elements[1])


def boxed_in_xournal(before, fill, after):
    points = " ".join(map(str, np.ravel(BOX)))
    box = f'<stroke color="{fill[:7]}00" width="1" fill="{int(fill[7:], 16)}">{points}</stroke>'
    return in_xournal(before).partition("</layer>")[0] + box + in_xournal(after).partition("<layer>")[2]


def boxed_in_rnote(before, fill, after):
    notebook = in_rnote([*before, (BOX, fill, 1), *after])
    shape = {"rect": {"cuboid": {"half_extents": [160, 40]}, "affine": [1, 0, 0, 1, 140, 120]}}
    style = {"smooth": {"fill_color": rgba(fill), "stroke_color": rgba("#00000000")}}
    slot = notebook["data"]["engine_snapshot"]["stroke_components"][len(before) + 1]
    slot["value"] = {"shapestroke": {"shape": shape, "style": style}}
    return notebook


def boxed_in_fabric(before, fill, after):
    canvas = in_fabric(before + after)
    canvas["objects"].insert(
        len(before), {"type": "rect", "left": -20, "top": 80, "width": 320, "height": 80, "fill": fill}
    )
    return canvas


@pytest.mark.parametrize("make", [boxed_in_excalidraw, boxed_in_xournal, boxed_in_rnote, boxed_in_fabric])
@pytest.mark.parametrize(
    ("before", "fill", "after", "visible"),
    [
        (pen(WORD + LOWER), "#ffffffff", [], WORD),
        (pen(WORD + LOWER), "#ffec9966", [], WORD + LOWER),
        (pen(WORD * 2), "#1e1e1eff", pen(LOWER, "#ffffffff"), WORD * 2 + LOWER),
        (pen(WORD * 2), "#1e1e1eff", pen(LOWER, "#1e1e1eff"), WORD * 2),
    ],
    ids=["covered", "tinted", "white on dark", "dark on dark"],
)
def test_filled_boxes(read, make, before, fill, after, visible):
    assert seen(read(make(before, fill, after))) == visible


@pytest.mark.parametrize(
    ("fill", "visible"), [("solid", [B]), ("semi", [B]), ("pattern", [A, B]), ("none", [A, B])]
)
def test_tldraw_fillings(read, fill, visible):
    box = m.tl_shape("c", [], kind="geo", props={"w": 40, "h": 40, "fill": fill, "segments": None})
    assert seen(read(m.tldraw(m.tl_shape("a", A), m.tl_shape("b", B), box)))[:-1] == visible


@pytest.mark.parametrize(
    ("picture", "visible"),
    [(m.png(), [B]), (m.png("RGBA"), [B]), (m.png("RGBA", 0), [A, B])],
    ids=["RGB", "RGBA", "clear"],
)
def test_an_opaque_picture_hides_ink(read, picture, visible):
    image = {"type": "image", "x": 0, "y": 0, "width": 40, "height": 40, "fileId": "f"}
    scene = m.excalidraw(m.freedraw(A), m.freedraw(B), image) | {
        "files": {"f": {"dataURL": m.data_url(picture)}}
    }
    assert seen(read(scene)) == visible


def test_white_on_a_background_is_ink_only_if_it_writes(read):
    notebook = in_xournal(pen(WORD * 2) + pen([*LOWER], "white"))
    on_slide = '<background type="pdf" filename="dark.pdf"/><layer>'
    assert seen(read(notebook)) == WORD * 2
    assert seen(read(notebook.replace("<layer>", on_slide))) == WORD * 2 + LOWER
    assert (
        seen(read(in_xournal(pen(WORD) + pen([moved(SWIPE, 0, 200)], "white")).replace("<layer>", on_slide)))
        == WORD
    )


@pytest.mark.parametrize("name", ["blue", "green", "orange", "yellow"])
def test_xournal_has_other_colours_for_paper_than_for_pens(read, name):
    notebook = in_xournal(pen(WORD * 2) + pen(LOWER, name))
    assert (
        seen(read(notebook.replace("<layer>", f'<background type="solid" color="{name}"/><layer>')))
        == WORD * 2 + LOWER
    )


@pytest.mark.parametrize(
    "content",
    [
        m.excalidraw(m.freedraw(A), m.freedraw(B, customData={"strokeOptions": {"highlighter": True}})),
        m.rnote((m.rnote_brush(A), 1, {"UserLayer": 0}), (m.rnote_brush(B), 2, "Highlighter")),
        m.tldraw(m.tl_shape("a", A), m.tl_shape("b", B, kind="highlight")),
        m.xournal([[(A, ""), (B, 'tool="highlighter" width="8"')]]),
        m.rm_old([m.rm_stroke(A), m.rm_stroke(B, tool=18)]),
        {"y_axis": "down", "strokes": [{"points": A}, {"points": B, "tool": "highlighter", "width": 9}]},
        '<ink><brush id="h"><brushProperty name="rasterOp" value="maskPen"/>'
        '<brushProperty name="width" value="9"/></brush>'
        + m.traces(A)
        + m.traces(B, attributes='brushRef="#h"')
        + "</ink>",
    ],
    ids=["Obsidian", "Rnote 0.5", "tldraw", "Xournal", "reMarkable", "JSON", "InkML"],
)
def test_a_highlighter_leaves_a_mark_and_no_ink(read, content):
    document = read(content)
    [mark] = document.pages[0].contents
    assert seen(document) == [A] and mark.kind == "highlighter" and (mark.paths.xy * [1, -1]).tolist() == B


@pytest.mark.parametrize(("key", "kind"), [("eraser", "eraser"), ("clipPath", "clipping")])
def test_fabric_keeps_an_eraser_with_the_object(read, key, kind):
    line = [[x, 0] for x in range(0, 100, 10)]
    eraser = {
        "type": kind,
        "objects": [fabric_path([[5, -30], [5, 30]], strokeWidth=22, left=-6, top=-41, width=0, height=60)],
    }
    erased = fabric_path(line, top=0, width=90, height=0, **{key: eraser})
    assert seen(read({"objects": [fabric_path(line), erased]})) == [line, line[:4], line[7:]]


def test_an_eraser_without_a_width_removes_the_strokes_that_it_touches(read):
    tools = {"PEN": WORD, "ERASER": [[[85, -10], [85, 10]]]}
    events = [
        {"pointerType": tool, "x": [x for x, _ in s], "y": [y for _, y in s]}
        for tool in tools
        for s in tools[tool]
    ]
    strokes = [{"tool": tool, "points": stroke} for tool in tools for stroke in tools[tool]]
    assert (
        seen(read({"events": events}))
        == seen(read({"y_axis": "down", "strokes": strokes}))
        == [WORD[0], *WORD[2:]]
    )


@pytest.mark.parametrize("anchor", [(0, 2**48 - 2), (0, 2**48 - 1)])
def test_an_empty_text_field_moves_no_ink(read, anchor):
    group = m.rm_group((1, 20), parent=(0, 11), anchor=anchor)
    page = m.rm_v6(m.rm_text((1, 50), "", 200), group, m.rm_line(1, m.rm_stroke(A), group=(1, 20)))
    assert seen(read(page)) == [moved(A, 0, 200)]


def test_points_in_an_unknown_encoding_are_refused(read):
    newer = {"schema": {"sequences": {"com.tldraw.shape.draw": 6}}}
    packed = m.tldraw(m.tl_shape("a", [], props={"segments": [{"path": "A" * 24}]}))
    with pytest.raises(InputError, match="tldraw of version 6 of the draw shape"):
        read(packed | newer)
    [loss] = read(m.tldraw(m.tl_shape("a", A)) | newer).losses
    assert "version 6" in loss.reason and not loss.is_damage


@pytest.mark.parametrize(("version", "warnings"), [(5, 0), (6, 1)])
def test_xournal_versions(read, version, warnings):
    assert (
        len(read(in_xournal(pen(WORD)).replace("<xournal", f'<xournal fileversion="{version}"')).losses)
        == warnings
    )


@pytest.mark.parametrize(
    ("text", "colour"),
    [
        *[("navy", (0x80, 1)), ("#F008", (0xFF0000, 8 / 15)), ("hsl(120 100% 50% / 50%)", (0xFF00, 0.5))],
        *[
            ("rgba(0, 0, 999, .25)", (0xFF, 0.25)),
            ("transparent", (0, 0)),
            ("oklch(.5 .1 9 / .5)", (None, 0.5)),
        ],
        *[("currentColor", (None, 1)), ("", (None, 1)), (7, (None, 1))],
    ],
)
def test_colours(text, colour):
    assert parse_colour(text) == pytest.approx(colour)


def test_inside_agrees_with_matplotlib():
    from matplotlib.path import Path

    random = np.random.default_rng(0)
    angles = np.sort(random.uniform(0, 2 * np.pi, 30))
    star = random.uniform(0.2, 1, (30, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    points = random.uniform(-1, 1, (20_000, 2))
    np.testing.assert_array_equal(inside(points, star), Path(star).contains_points(points))
