"""A file past a limit is refused before it is parsed, and one at the limit is read."""

import gzip
import json

import pytest
from lxml import etree

from pyhwr.ink.files import limits, sizes
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.read import read_source
from pyhwr.ink.files.source import Source
from tests.ink.files import makers as m
from tests.ink.files.makers import Zip, packed

MOST = 600
XOURNAL = "<xournal><page><layer>{}</layer></page></xournal>"
POINTS = {
    "JSON rows": lambda n: [[[10.5, 20]] * n],
    "JSON rows with times": lambda n: json.dumps([[[10.5, 20, 3]] * n], indent=1),
    "JSON objects": lambda n: [[{"x": 1, "y": 2, "t": 3, "pressure": 1}] * n],
    "JSON, flat": lambda n: {"lines": [[10.5, 20] * n]},
    "JSON columns": lambda n: [{"x": [10.5] * n, "y": [20] * n, "t": [3] * n}],
    "JSON in UTF-16": lambda n: json.dumps([[[10.5, 20]] * n]).encode("utf-16"),
    "Xournal": lambda n: XOURNAL.format(f'<stroke width="{"1 " * n}">{"10 20 " * n}</stroke>'),
    "Xournal, newlines": lambda n: XOURNAL.format("<stroke>" + "10\n20\n" * n + "</stroke>"),
    "Xournal in a zip": lambda n: Zip({"content.xml": POINTS["Xournal"](n)}),
    "InkML": lambda n: f"<ink>{m.traces([[10.5, 20]] * n)}</ink>",
    "IAM-OnDB": lambda n: (
        "<WhiteboardCaptureSession><Stroke>"
        + '<Point x="1" y="2"/>' * n
        + "</Stroke></WhiteboardCaptureSession>"
    ),
    "CSV": lambda n: "x,y\r" + "10.5,20\r\r" * n,
    "UNIPEN": lambda n: ".COORD X Y\n.PEN_DOWN\n" + "105 20\n" * n,
    "reMarkable 5": lambda n: m.rm_old([m.rm_stroke([[1, 2]] * n)]),
    "reMarkable 6": lambda n: m.rm_v6(m.rm_line(1, m.rm_stroke([[1, 2]] * n))),
}
STROKES = {
    "JSON": lambda n: [m.A] * n,
    "Excalidraw": lambda n: m.excalidraw(*[m.freedraw(m.A)] * n),
    "tldraw": lambda n: m.tldraw(*[m.tl_shape("a", m.A)] * n),
    "Rnote": lambda n: m.rnote(*[(m.rnote_brush(m.A), 1, None)] * n),
    "Xournal": lambda n: XOURNAL.format("<stroke>1 2 3 4</stroke>" * n),
    "InkML": lambda n: f"<ink>{m.traces(*[m.A] * n)}</ink>",
    "reMarkable 5": lambda n: m.rm_old([m.rm_stroke(m.A)] * n),
    "reMarkable 6": lambda n: m.rm_v6(*(m.rm_line(number, m.rm_stroke(m.A)) for number in range(n))),
}


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    for name, size in {
        "_CHUNK_BYTES": 1500,
        "_UNCOUNTED_BYTES": 1500,
        "_KEPT_BYTES": 2000,
        "_NEAR_END": 99,
    }.items():
        monkeypatch.setattr(sizes, name, size)


def read(content, **lower):
    with limits.lowered("the server's", **lower):
        return read_source(Source.from_bytes(gzip.compress(packed(content), 1), "sent"))


@pytest.mark.parametrize(
    ("what", "kind"), [("points", kind) for kind in POINTS] + [("strokes", kind) for kind in STROKES]
)
def test_limits_hold_before_anything_is_built(monkeypatch, what, kind):
    make = (POINTS if what == "points" else STROKES)[kind]
    assert read(make(MOST - 3), **{what: MOST}).pages[0].ink.num_strokes
    too_large = make(MOST + 9)
    for owner, name in ((Builder, "add"), (json.JSONDecoder, "raw_decode"), (etree, "fromstring")):
        monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail("it was parsed"))
    with pytest.raises(limits.LimitError, match=f"the server's limit of {MOST} {what}"):
        read(too_large, **{what: MOST})


def test_vector_files_are_refused_before_they_are_painted(monkeypatch):
    line = [[10, 20]] * (MOST // 2)
    monkeypatch.setattr(Builder, "start_page", lambda *_: pytest.fail("it was painted"))
    for content in (m.pdf(*[m.pdf_path(line)] * 3), m.svg(m.svg_path(line) * 3)):
        with pytest.raises(limits.LimitError, match=f"the server's limit of {MOST} points"):
            read(content, points=MOST)


@pytest.mark.parametrize("pack", [Zip, m.tarred])
def test_archives_are_refused_by_their_listing(pack):
    with pytest.raises(limits.LimitError, match="limit of 1 MB"):
        read(pack({"content.xml": " " * 2**21}), bytes=2**20)
    with pytest.raises(limits.LimitError, match="limit of 5 members"):
        read(pack(dict.fromkeys("abcdef", "")), members=5)


@pytest.mark.parametrize(
    "error", [MemoryError(), etree.XMLSyntaxError("", etree.ErrorTypes.ERR_NO_MEMORY, 1, 1)]
)
def test_a_lack_of_memory_is_named(monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(etree, "fromstring", fail)
    with pytest.raises(limits.LimitError, match="needs more memory"):
        read("<xournal/>")
