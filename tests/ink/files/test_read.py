import gzip
import json
import subprocess
import sys

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.files import limits
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.files.table import FORMATS
from pyhwr.ink.synthetic import synthesize
from pyhwr.reader.layout.lines import split_lines
from tests.ink.files.makers import Zip, packed

STROKES = [
    [[0.5, 9], [1, 8], [2, 6], [2.5, 5], [3, 4]],
    [[20, 9], [21, 7], [22, 5], [23, 4]],
    [[40, 8], [41, 6], [42, 5], [43, 3]],
]
POINTS = [
    (s, i, i == len(stroke) - 1, x, y) for s, stroke in enumerate(STROKES) for i, (x, y) in enumerate(stroke)
]
XOURNAL = (
    '<xournal><page><layer><text>typed</text></layer></page><page><layer><stroke tool="highlighter">0 0 9 9'
    "</stroke></layer><layer>"
    + "".join(f'<stroke tool="pen">{" ".join(map(str, np.ravel(s)))}</stroke>' for s in STROKES)
    + "</layer></page></xournal>"
)


def table(header, row, after_stroke=""):
    rows = (row(s, i, last, x, y) + "\n" + after_stroke * last for s, i, last, x, y in POINTS)
    return header + "\n" + "".join(rows)


def zipped(name, content):
    return packed(Zip({name: content}))


CSV = table("stroke,x,y", lambda s, i, last, x, y: f"{s},{x},{y}")
FILES = {
    "csv": CSV,
    "csv, UTF-16 and CRLF": CSV.replace("\n", "\r\n").encode("utf-16"),
    "csv, mark, title, capitals": "\ufeffMy notes, page one\n\n" + CSV.upper(),
    "csv, empty rows": CSV.replace("\n", "\n,,\n\n"),
    "csv, decimal commas": CSV.replace(",", ";").replace(".", ","),
    "csv, spaces": CSV.replace(",", "  "),
    "csv, quoted": table('"Y (mm)"\t"Pos X"\t"Stroke ID"', lambda s, i, last, x, y: f'"{y}"\t"{x}"\t"s{s}"'),
    "csv, end marks": table("x,y,pen_up", lambda s, i, last, x, y: f"{x},{y},{last}"),
    "csv, start marks": table("x,y,pen", lambda s, i, last, x, y: f"{x},{y},{int(i == 0)}"),
    "csv, hovering": table("x,y,pressure", lambda s, i, last, x, y: f"{x},{y},0.4", "7,7,0\n8,8,0\n"),
    "csv, events": table("event,x,y", lambda s, i, last, x, y: f"{'up' if last else 'move'},{x},{y}"),
    "csv, pauses": table("id,t,x,y", lambda s, i, last, x, y: f"{9 * s + i},{100 * s + i},{x},{y}"),
    "csv, no header": table("", lambda s, i, last, x, y: f"{x} {y}", "\n"),
    "json, pairs": json.dumps(STROKES),
    "json, pasted": f"// my ink\n```json\n{json.dumps(STROKES)}\n```\n",
    "json, UTF-16": json.dumps({"Strokes": STROKES}).encode("utf-16"),
    "json, objects": json.dumps([{"points": [{"X": x, "Y": y} for x, y in s]} for s in STROKES]),
    "json, columns": json.dumps({"drawing": [np.transpose(s).tolist() for s in STROKES]}),
    "json, named columns": json.dumps(
        [dict(zip("xy", np.transpose(s).tolist(), strict=True)) for s in STROKES]
    ),
    "json, flat strokes": json.dumps({"lines": [np.ravel(s).tolist() for s in STROKES]}),
    "json, records": json.dumps([{"x": x, "y": y, "stroke": s} for s, _, _, x, y in POINTS]),
    "json, pen bit": json.dumps([[x, y, int(last)] for _, _, last, x, y in POINTS]),
    "xournal": XOURNAL,
    "xournal, gzip": gzip.compress(XOURNAL.encode()),
    "xournal, zip": zipped("content.xml", XOURNAL),
    "whiteboard": "<WhiteboardCaptureSession><StrokeSet>"
    + "".join("<Stroke>" + "".join(f'<Point x="{x}" y="{y}"/>' for x, y in s) + "</Stroke>" for s in STROKES)
    + "</StrokeSet></WhiteboardCaptureSession>",
}


@pytest.mark.parametrize("kind", FILES)
def test_every_form_gives_the_same_strokes(read, kind):
    document = read(FILES[kind], "up")
    assert [stroke.tolist() for stroke in document.pages[-1].ink.strokes] == STROKES
    assert not document.y_guessed


def test_pages_and_stroke_numbers(read):
    document = read(XOURNAL)
    assert [page.stroke_numbers.tolist() for page in document.pages] == [[], [1, 2, 3]]
    assert document.y_axis == "down" and document.pages[1].ink.xy[0].tolist() == [0.5, -9]
    whiteboard = read(FILES["whiteboard"].replace("<StrokeSet>", "<StrokeSet><Stroke/>"))
    assert whiteboard.pages[0].stroke_numbers.tolist() == [1, 2, 3]


def test_a_third_value_is_time_only_if_it_rises(read):
    assert read("[[[0,0,5],[1,1,6],[2,0,9]]]").pages[0].ink.time.tolist() == [5, 6, 9]
    assert read("[[[0,0,0.2],[1,1,0.6],[2,0,0.3]]]").pages[0].ink.time is None


@pytest.mark.parametrize("sign", [1, -1])
def test_the_y_direction_is_worked_out(read, sign):
    ink = synthesize("the quick brown fox")
    document = read(json.dumps([(stroke * [1, sign]).tolist() for stroke in ink.strokes]))
    assert document.y_guessed and document.y_axis == ("up" if sign == 1 else "down")
    np.testing.assert_array_equal(document.pages[0].ink.xy, ink.xy)


@pytest.mark.parametrize(
    "content", ["<ink/>", "[]", '{"strokes": []}', "x,y\n", "<xournal><page/></xournal>"]
)
def test_an_empty_page_has_no_lines(read, content):
    assert [split_lines(page.ink) for page in read(content).pages] == [[]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7", "is a damaged PDF"),
        (b"\x89PNG\r\n", "is an image"),
        (b"<svg/>", "is an image"),
        (b"\x81\x00\x8d", "pyhwr reads"),
        (b"Dear diary", "no known format. pyhwr reads"),
        (b"", "is empty"),
        (b"1,2,3\n4,5,6\n", "table without a header"),
        (b"noteSN_FILE_VER_20230015\xba\x01\0\0", "Supernote.*Export"),
        (b"RIFF\0\0\0\0UINKHEAD\x81", "UIM.*Export"),
        (bytes.fromhex("e4525c7b8cd8a74d0081"), "OneNote.*Export"),
        ("RNOTE-ΦΛ\x01\0".encode(), "Rnote of a newer kind.*xopp"),
        (zipped("main.sbn2", "a"), "Saber"),
        (b'<svg id="write-document"/>', "image without handwriting"),
        (b"---\nexcalidraw-plugin: parsed\n---", "damaged Obsidian Excalidraw file"),
        (zipped("a.txt", "a"), "zip archive of another kind"),
        (zipped("content.xml", XOURNAL)[:60], "damaged zip"),
        (b'<!DOCTYPE ink [<!ENTITY a "b">]><ink>&a;</ink>', "entities"),
        (b"<ink>" + b"<g>" * 300 + b"</g>" * 300 + b"</ink>", "limit of 128 levels"),
        (b"[" * 200 + b"]" * 200, "limit of 128 levels"),
        (b"[" * 100_000, "limit of 128 levels"),
        (b'{"name": "pyhwr"}', "is JSON, but not ink"),
        (b'[[{"x": 1}]]', "no y values"),
        (b'[[["a", "b"]]]', "is JSON, but not ink"),
        (b"[[1, 2", "not valid JSON"),
        (b'{"format": "pyhwr ink", "version": 2, "pages": []}', "Upgrade pyhwr"),
        (b"[[[0, 1e300], [0, -1e300]]]", "coordinate beyond"),
        (b"x,y\n1,2\n3,four\n", "line 3: y is 'four'"),
        (b"x,y\n1,\n3,\n", "column y holds no numbers"),
        (b"x,y\n1,5,2,5\n", "line 2: has more cells.*semicolons"),
        (b"<xournal><page><stroke>1 2 3</stroke></page></xournal>", "not a list of x and y"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("start", "point", "end"),
    [
        ("x,y\n", "1,2\n", ""),
        ("[[", "[1,2],", "[1,2]]]"),
        ("<ink><trace>", "1 2,", "</trace></ink>"),
        ("<xournal><page><stroke>", "1 2 ", "</stroke></page></xournal>"),
    ],
)
def test_too_many_points_are_refused(read, monkeypatch, start, point, end):
    monkeypatch.setitem(limits.LIMITS, "points", 1000)
    with pytest.raises(InputError, match="limit of 1,000 points"):
        read(start + point * 2000 + end)


def test_archives_that_unpack_past_the_limit_are_refused(read, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "bytes", 2**20)
    for archive in (zipped("content.xml", " " * 2**21), gzip.compress(b" " * 2**21)):
        with pytest.raises(InputError, match="limit of 1 MB"):
            read(archive)


@pytest.mark.parametrize(
    ("name", "y_axis", "strokes_of_lines"),
    [
        ("csv/onlinehtr_1_hello.csv", "up", [5]),
        ("csv/onlinehtr_2_the_sun.csv", "up", [7]),
        ("csv/wacom_ink.csv", "down", [4]),
        ("inkml/crohme_200923-1556-49.inkml", "down", [9]),
        ("inkml/ms_ink1.xml", "down", [8, 5]),
        ("json/iink_centralProcessingUnit.json", "down", [27]),
        ("json/iink_hello-my-friend.json", "down", [5, 5]),
        ("xournal/onlinehtr_2024-01-20.xoj", "down", [10]),
        ("xournal/xpp_zip_stroke.xopp", "down", [1]),
    ],
)
def test_files_of_other_programs(samples, name, y_axis, strokes_of_lines):
    document = read_ink(samples / "ink" / name)
    assert document.y_axis == y_axis
    assert [len(line) for page in document.pages for line in split_lines(page.ink)] == strokes_of_lines


def test_office_ink_fills_the_box_that_office_gives_it(samples):
    ink = read_ink(samples / "ink/inkml/ms_ink1.xml").pages[0].ink
    first_line = ink.select(split_lines(ink)[0])
    assert np.ptp(first_line.xy, axis=0) == pytest.approx([14398 - 1907, 3289 - 1485], rel=0.02)


def test_the_limit_on_size_counts_all_members_of_an_archive(read, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "bytes", 2**20)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(Zip({f"n/{page}.rm": bytes(2**19) for page in range(3)}))


def test_no_reader_is_imported_before_it_is_needed():
    program = "import sys, pyhwr.ink.files.read; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"lxml", *(f"pyhwr.ink.files.{form.reader}" for form in FORMATS)} & set(loaded)
