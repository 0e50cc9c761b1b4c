"""All that a page shows besides ink, the files that it names, and what its reader left out."""

import base64
import io
import os
import pickle
import struct

import numpy as np
import pytest
from PIL import Image

from pyhwr.base.errors import InputError
from pyhwr.ink.files import limits, lz_string
from pyhwr.ink.files.read import read_source
from pyhwr.ink.files.source import Source
from tests.ink.files import makers as m
from tests.ink.files.makers import A, B, Zip, packed, seen

PNG = m.png()
URL = m.data_url(PNG)


def corners(item):
    """In the file's coordinates."""
    return (item.corners * [1, -1]).round(3).tolist()


def xournal(background="", items=""):
    return (
        m.xournal([[(A, "")]])
        .replace("<layer>", f"{background}<layer>")
        .replace("</layer>", f"{items}</layer>")
    )


def tl_item(kind, **props):
    return m.tl_shape("b", [], kind=kind, x=100, y=200) | {"props": props}


def rm_picture():
    key = bytearray(range(16))
    name = {1: {1: (0, 0), 2: bytearray(b"\5\1a.png")}}
    names = m.rm_block(14, {1: bytearray(b"\1" + m.rm_fields({0: key + m.rm_fields(name)}))})
    vertices = struct.pack("<16f", 100, 200, 0, 0, 140, 200, 1, 0, 140, 220, 1, 1, 100, 220, 0, 1)
    value = b"\7" + m.rm_fields({1: {1: (0, 0), 2: key}, 2: (0, 0), 3: bytearray(b"\x10" + vertices)})
    return names + m.rm_block(15, m.rm_item((0, 11), (1, 9), value))


BASE64 = base64.b64encode(PNG).decode()
RECTANGLE = {"cuboid": {"half_extents": [20, 10]}, "affine": [1, 0, 0, 1, 120, 210]}
PIXELS = {"data": base64.b64encode(b"\xff\0\0\xff" * 8).decode(), "pixel_width": 4, "pixel_height": 2}
IMAGE = {"type": "image", "x": 100, "y": 200, "width": 40, "height": 20, "fileId": "f"}
PICTURES = {
    "Xournal": xournal(items=f'<image left="100" top="200" right="140" bottom="220">{BASE64}</image>'),
    "Xournal 5": xournal(items=f'<image matrix="10 0 0 10 100 200">{BASE64}</image>'),
    "Xournal zip": Zip(
        {
            "content.xml": xournal(
                items='<image left="100" top="200" right="140" bottom="220"><attachment path="a"/></image>'
            ),
            "a": PNG,
        }
    ),
    "Excalidraw": m.excalidraw(IMAGE) | {"files": {"f": {"dataURL": URL}}},
    "tldraw": m.tldraw(
        tl_item("image", w=40, h=20, assetId="f"),
        {"typeName": "asset", "type": "image", "id": "f", "props": {"src": URL}},
    ),
    "Rnote": m.rnote(
        (
            {
                "bitmapimage": {
                    "image": PIXELS | {"memory_format": "R8g8b8a8Premultiplied"},
                    "rectangle": RECTANGLE,
                }
            },
            1,
            "image",
        )
    ),
    "Fabric": {
        "objects": [{"type": "image", "left": 100, "top": 200, "width": 40, "height": 20, "src": URL}]
    },
    "reMarkable": Zip({"n/p.rm": m.rm_v6(rm_picture()), "n/p/a.png": PNG}),
}
TEXTS = {
    "Xournal": xournal(items='<text font="Sans" size="24" x="100" y="200" color="black">Zoë &amp; Bo</text>'),
    "Xournal 5": xournal(items='<text size="12" matrix="2 0 0 2 100 200" wrap="90">Zoë &amp; Bo</text>'),
    "Excalidraw": m.excalidraw(
        {"type": "text", "x": 100, "y": 200, "fontSize": 24, "text": "Zoë\n& Bo", "originalText": "Zoë & Bo"}
    ),
    "tldraw": m.tldraw(tl_item("text", text="Zoë & Bo", size="m", w=99)),
    "tldraw, rich": m.tldraw(
        tl_item(
            "text",
            richText={
                "type": "doc",
                "content": [
                    {
                        "type": "paragraph",
                        "content": [{"type": "text", "text": part} for part in ("Zoë ", "& Bo")],
                    }
                ],
            },
        )
    ),
    "Rnote": m.rnote(
        (
            {
                "textstroke": {
                    "text": "Zoë & Bo",
                    "affine": [2, 0, 0, 2, 100, 200],
                    "text_style": {"font_size": 12},
                }
            },
            1,
            {"user_layer": 0},
        )
    ),
    "Fabric": {
        "objects": [
            {
                "type": "i-text",
                "left": 100,
                "top": 200,
                "width": 99,
                "height": 9,
                "fontSize": 24,
                "text": "Zoë & Bo",
            }
        ]
    },
}


@pytest.mark.parametrize("kind", PICTURES)
def test_pictures_lie_in_their_places(read, kind):
    document = pickle.loads(pickle.dumps(read(PICTURES[kind])))
    [picture] = document.pages[0].pictures
    assert corners(picture) == [[100, 200], [140, 200], [100, 220]] and not document.losses
    image = Image.open(io.BytesIO(picture.file.read())).convert("RGB")
    assert (image.size, image.getpixel((0, 0))) == ((4, 2), (255, 0, 0))


@pytest.mark.parametrize("kind", TEXTS)
def test_typed_text_lies_in_its_place(read, kind):
    [typed] = read(TEXTS[kind]).pages[0].typed
    assert (typed.text, typed.size, corners(typed)[0]) == ("Zoë & Bo", 24, [100, 200])


def test_a_remarkable_has_a_typed_text_for_each_paragraph(read):
    first, second = read(m.rm_v6(m.rm_text((1, 50), "ab\n\ncd", 200))).pages[0].typed
    assert (first.text, second.text, corners(second)[0][1] - corners(first)[0][1]) == ("ab", "cd", 140)


def test_a_turned_mirrored_and_cropped_picture(read):
    crop = {"x": 1, "y": 0, "width": 2, "height": 1, "naturalWidth": 4, "naturalHeight": 2}
    [picture] = (
        read(m.excalidraw(IMAGE | {"angle": np.pi / 2, "scale": [-1, 1], "crop": crop})).pages[0].pictures
    )
    assert corners(picture) == [[130, 230], [130, 190], [110, 230]] and picture.crop == (0.25, 0, 0.75, 0.5)


@pytest.mark.parametrize(
    ("style", "lines", "first"),
    [
        ("plain", [], None),
        ("ruled", [30], [0, 80]),
        ("lined", [30, 1], [0, 80]),
        ("graph", [59 + 41], [0, 14.17]),
        ("dotted", [59], [14.17, 14.17]),
        ("staves", [12 * 7], [50, 80]),
        ('ruled" config="r1=100', [8], [0, 80]),
        ('ruled" config="r1=1e-9', [], None),
    ],
)
def test_xournal_paper(read, style, lines, first):
    [page] = read(xournal(f'<background type="solid" color="#222222ff" style="{style}"/>')).pages
    assert page.paper_colour == 0x222222 and [mark.paths.num_strokes for mark in page.contents] == lines
    assert not lines or (page.contents[0].paths.xy[0] * [1, -1]).tolist() == first


def test_contents_are_in_the_order_of_painting(read):
    notebook = m.rnote(
        (m.rnote_brush(A), 1, {"user_layer": 0}),
        (m.rnote_brush(B), 2, "highlighter"),
        ({"vectorimage": {"svg_data": "<svg/>", "rectangle": RECTANGLE}}, 3, "document"),
    )
    background = {"pattern": "grid", "pattern_size": [100, 100], "pattern_color": dict.fromkeys("rgba", 1)}
    notebook["data"]["engine_snapshot"]["document"]["background"] = background
    ruling, picture, highlight = read(notebook).pages[0].contents
    assert (ruling.paths.num_strokes, picture.is_background, highlight.under) == (12 + 9, True, 0)


def test_dashed_strokes(read):
    [page] = read(m.xournal([[(A, 'style="dash"'), (B, "")]])).pages
    assert page.dashes.tolist() == [[6, 3, 6, 3], [0] * 4] and len(page.select(np.array([1])).dashes) == 1


@pytest.mark.parametrize(
    ("attributes", "name"),
    [
        ('domain="absolute" filename="my slides.pdf"', "my slides.pdf"),
        ('domain="absolute" filename="C:\\Users\\Bo\\my slides.pdf"', "my slides.pdf"),
        ('domain="attach" filename="bg.pdf"', "ink.bg.pdf"),
    ],
)
def test_a_background_pdf_is_found_beside_its_note(read, tmp_path, attributes, name):
    (tmp_path / name).write_bytes(pdf := m.blank_pdf((100, 100)))
    later = '<page width="9" height="9"><background type="pdf" pageno="7ll"/></page></xournal>'
    document = read(xournal(f'<background type="pdf" {attributes} pageno="2"/>').replace("</xournal>", later))
    first, second = (page.pictures[0] for page in document.pages)
    assert document.referred_files == [tmp_path / name] and first.file.read() == pdf
    assert (first.pdf_page, second.pdf_page, first.is_background) == (
        1,
        6,
        True,
    ) and first.file is second.file


def test_a_note_can_name_only_a_real_pdf_or_picture(read, tmp_path):
    (tmp_path / "secret").write_text("a password")
    os.mkfifo(tmp_path / "pipe")
    for name, cause in {
        "secret": "neither a PDF nor",
        "pipe": "missing",
        "gone": "missing",
        ".": "missing",
    }.items():
        [picture] = read(xournal(f'<background type="pixmap" filename="{name}"/>')).pages[0].pictures
        with pytest.raises(InputError, match=f"{name} is {cause}"):
            picture.file.read()


def test_content_that_was_sent_names_no_file_and_no_address(tmp_path):
    (path := tmp_path / "a.png").write_bytes(PNG)
    for content in (
        xournal(f'<background type="pixmap" filename="{path}"/>'),
        m.obsidian_excalidraw(m.excalidraw(IMAGE), above=f"f: [[{path}]]"),
        m.excalidraw(IMAGE) | {"files": {"f": {"dataURL": path.as_uri()}}},
    ):
        document = read_source(Source.from_bytes(packed(content), "sent"))
        assert not document.referred_files
        with pytest.raises(InputError, match="is missing"):
            document.pages[0].pictures[0].file.read()


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        (m.rm_old([m.rm_stroke(A)]), [[0, 0], [936, 0], [0, 1872]]),
        (m.rm_v6(m.rm_line(1, m.rm_stroke(A))), [[-113, 0], [113, 0], [-113, 452]]),
    ],
    ids=["5", "6"],
)
def test_a_remarkable_places_its_pdf(read, page, expected):
    content = {"pages": ["p", "added"], "redirectionPageMap": [1, -1]}
    members = {"n/p.rm": page, "n.content": content, "n.pdf": m.blank_pdf((9, 9), (72, 144))}
    first, second = read(Zip(members | {"n.pagedata": "Blank\nP Lines small\n"})).pages
    assert (first.pictures[0].pdf_page, corners(first.pictures[0])) == (1, expected)
    assert [item.kind for item in second.contents] == ["ruling"]


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("saved", [str.encode, lambda text: text.replace("\n", "\r\n").encode("utf-16")])
def test_obsidian_excalidraw_notes(read, tmp_path, compressed, saved):
    for folder in (".obsidian", "files"):
        (tmp_path / folder).mkdir()
    (tmp_path / ".obsidian/app.json").write_text('{"attachmentFolderPath": "files"}')
    (tmp_path / "files/a b.png").write_bytes(PNG)
    scene = m.excalidraw(m.freedraw(A), IMAGE, {"type": "text", "x": 0, "y": 0, "text": "Zoë → 𝑥"})
    document = read(saved(m.obsidian_excalidraw(scene, compressed, "## Embedded Files\nf: [[a b.png]]\n")))
    assert seen(document) == [A] and document.pages[0].typed[0].text == "Zoë → 𝑥"
    assert document.referred_files == [tmp_path / "files/a b.png"]


def test_obsidian_tldraw_notes(read):
    assert seen(read(m.obsidian_tldraw(m.tldraw(m.tl_shape("a", A))))) == [A]


def test_lz_string_agrees_with_its_original_and_has_a_limit():
    assert (
        lz_string.decompress("IY0AgLQewa7QkwjIVg3CmOwGjMARt3Wg", "") == "aaaaaa Zoë → 𝑥, abababab"
    )  # from lz-string 1.5.0
    with limits.lowered("the", bytes=2**14), pytest.raises(InputError, match="limit"):
        lz_string.decompress(m.lz_string("a" * 20_000), "")


def test_losses_name_their_page_and_are_not_logged(caplog):
    notebook = m.xournal([[(A, "")]], [[([1], "")] * 8])
    losses = read_source(Source(packed(notebook), "n")).losses
    assert [(loss.page, loss.is_damage) for loss in losses] == [(1, True)] * 6 and not caplog.text
    assert losses[-1].message("n") == "n: 3 more parts are damaged. The rest is read."


def test_warnings_about_a_table_are_losses_too():
    rows = "".join(f"{x},{x % 7}\n" for x in range(200))
    bad_cell, no_lifts = read_source(Source(f"x,y\n{rows}200,oops\n".encode(), "n")).losses
    assert bad_cell.is_damage and "'oops'" in bad_cell.reason and not no_lifts.is_damage
