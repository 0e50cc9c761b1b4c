import json

import numpy as np
import pytest
from lxml import etree

from pyhwr.ink.files.read import read_ink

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
