import json
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree

from pyhwr.ink.document import Correction, StrokeLabel
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.files.write import to_inkml
from tests.ink.files.makers import A, B, seen, xournal

TEXT = 'a < b & "c"\nnext'


@pytest.fixture
def source(tmp_path):
    strokes = [[[0.1, 2e-7, 5], [1, 3, 6]], [[1e6 + 0.25, -4, 9]]]
    (tmp_path / "in").write_text(
        json.dumps({"text": TEXT, "writer": "Zoë", "y_axis": "up", "strokes": strokes})
    )
    return tmp_path / "in"


@pytest.mark.parametrize("name", ["out.inkml", "my out.JSON", "out.json.gz"])
def test_round_trip(pyhwr, source, name):
    pyhwr("copy-ink", source, source.with_name(name))
    before, after = read_ink(source), read_ink(source.with_name(name))
    np.testing.assert_array_equal(after.pages[0].ink.to_matrix(), before.pages[0].ink.to_matrix())
    assert (after.text, after.writer, after.y_guessed) == (TEXT, "Zoë", False)


def test_labelled_groups_survive_in_inkml(pyhwr, tmp_path):
    group = '<traceGroup><annotation type="truth">b</annotation><trace>2 2</trace></traceGroup>'
    (tmp_path / "in").write_text(f"<ink><trace/><trace>1 1</trace>{group}</ink>")
    pyhwr("copy-ink", tmp_path / "in", tmp_path / "out.inkml")
    [label] = read_ink(tmp_path / "out.inkml").labels
    assert (label.text, label.points.tolist()) == ("b", [1])


def test_svg_puts_pages_one_below_the_other(pyhwr, tmp_path):
    page = "<page><layer><stroke>0 0 5 10</stroke></layer></page>"
    (tmp_path / "in").write_text(f"<xournal>{page}<page/>{page}</xournal>")
    [path] = etree.fromstring(pyhwr("copy-ink", "--format=svg", tmp_path / "in", "-").out)
    assert path.get("d") == "M40 40l110 220M40 282l110 220"


def test_an_unknown_suffix_is_refused(pyhwr, source):
    assert "give --format" in pyhwr("copy-ink", source, source.with_name("out.png"), ok=False).err


def test_an_archive_gets_the_written_lines(pyhwr, tmp_path):
    pyhwr("sample", note := tmp_path / "my note.v2.inkml")
    pyhwr("copy-ink", note, f"npz:{tmp_path}/lines.npz")
    lines = np.load(tmp_path / "lines.npz")
    assert list(lines) == [f"my_note-0001-000{row}" for row in range(1, 6)]
    assert (np.diff([line[:, 2].mean() for line in lines.values()]) < 0).all()
    (empty := tmp_path / "empty").write_text("<ink/>")
    assert "no written line" in pyhwr("copy-ink", empty, f"ark:{tmp_path}/none", ok=False).err


def test_pages_pens_labels_and_corrections_survive_in_inkml(read):
    pen = 'color="#ff0000ff" width="2.5"'
    before = read(xournal([[(A, 'tool="highlighter"'), (A, pen)]], [], [[(A, pen), (B, pen)]]))
    label, corrections = (
        StrokeLabel("b", 2, np.arange(4, 7)),
        (Correction("a & b", (1, 3)), Correction("", (2,))),
    )
    after = read(to_inkml(replace(before, labels=(label,), corrections=corrections)))
    assert [seen(after, page) for page in range(3)] == [[A], [], [A, B]] and not after.losses
    assert after.corrections == (("a & b", (0, 2)), ("", (1,)))
    assert [(text, page, points.tolist()) for text, page, points in after.labels] == [("b", 2, [4, 5, 6])]
    last = after.pages[2]
    assert (last.sheet.tolist(), last.colours[0], last.widths[0]) == ([[0, -842], [595, 0]], 0xFF0000, 2.5)
    assert "version 2" in read(to_inkml(after).replace('version">1', 'version">2')).losses[0].reason
