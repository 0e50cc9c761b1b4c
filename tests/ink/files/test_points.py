"""Lists of numbers that are not plain positions."""

import json

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.synthetic import synthesize
from tests.ink.files.makers import A, B, seen

STROKES = [stroke.round(3) for stroke in synthesize("hello my friend").strokes]
XY = np.concatenate(STROKES)
ENDS = np.concatenate([np.arange(len(stroke)) == len(stroke) - 1 for stroke in STROKES])
STEPS = np.diff(XY, axis=0, prepend=0)


def as_csv(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in np.column_stack(columns))


FILES = {
    "offsets": np.column_stack([STEPS, ENDS]).tolist(),
    "flag, then offsets": np.column_stack([ENDS, STEPS]).tolist(),
    "flag first": np.column_stack([ENDS, XY]).tolist(),
    "stroke number first": np.column_stack([np.cumsum(ENDS) - ENDS, XY]).tolist(),
    "time first": [
        [[100 * s + i / 10, *point] for i, point in enumerate(stroke)] for s, stroke in enumerate(STROKES)
    ],
    "named offsets": [{"dx": x, "dy": y, "eos": bool(end)} for (x, y), end in zip(STEPS, ENDS, strict=True)],
    "csv offsets": as_csv("dx,dy,eos", STEPS, ENDS),
    "csv offsets called x and y": as_csv("x,y,eos", STEPS, ENDS),
    "csv with units": as_csv("x,y,eos\n[mm],1/100 in,", XY, ENDS),
    "a line for each stroke": "\n".join(json.dumps({"points": stroke.tolist()}) for stroke in STROKES),
    "a line for each point": "\n".join(
        json.dumps({"x": x, "y": y, "eos": bool(end)}) for (x, y), end in zip(XY, ENDS, strict=True)
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_form_gives_the_positions(read, kind):
    assert seen(read(FILES[kind], "up")) == [stroke.tolist() for stroke in STROKES]


def test_positions_around_the_origin_are_no_offsets(read, caplog):
    centred = XY - XY.mean(axis=0)
    np.testing.assert_allclose(read(np.column_stack([centred, ENDS]).tolist(), "up").pages[0].ink.xy, centred)
    assert not caplog.text


def test_a_short_word_that_starts_at_the_origin_is_no_offsets(read):
    for word in ("of", "on", "go", "ad", "O", "8"):
        xy = synthesize(word).xy - synthesize(word).xy[0]
        np.testing.assert_allclose(read(xy.tolist(), "up").pages[0].ink.xy, xy)


def test_offsets_within_strokes_are_refused(read):
    with pytest.raises(InputError, match="seem to hold offsets"):
        read([np.diff(stroke, axis=0, prepend=stroke[:1]).tolist() for stroke in STROKES])


def test_without_pen_lifts_strokes_are_cut_at_jumps(read, caplog):
    strokes = [[[100 * s + i, i % 3] for i in range(20)] for s in range(3)]
    assert seen(read([{"x": x, "y": y} for stroke in strokes for x, y in stroke], "up")) == strokes
    assert "no pen lifts" in caplog.text


def test_one_bad_cell_of_many_is_a_warning(read, caplog):
    document = read(as_csv("x,y,eos", XY, ENDS) + "#VALUE!,3,1\n")
    assert len(document.pages[0].ink.xy) == len(XY) and "'#VALUE!'" in caplog.text


@pytest.mark.parametrize("joined", [lambda values: "\n".join(map(json.dumps, values)), json.dumps])
def test_each_drawing_of_a_data_set_is_a_page(read, joined):
    drawings = [{"word": word, "drawing": [A, B]} for word in ("one", "two")]
    document = read(joined(drawings), "down")
    assert [seen(document, 0), seen(document, 1), document.text] == [[A, B], [A, B], "one\ntwo"]


def test_line_segments_are_joined(read):
    pairs = [pair for s in (A, B) for pair in zip([[s[0][0], s[0][1] - 1], *s], s, strict=False)]
    assert seen(read([{"mx": m[0], "my": m[1], "lx": to[0], "ly": to[1]} for m, to in pairs])) == [A, B]


def test_a_word_that_a_thin_eraser_scrubbed_is_gone(read):
    def group(points, blend):
        return {
            "minWidth": 0.2,
            "maxWidth": 0.8,
            "compositeOperation": blend,
            "points": [{"x": x, "y": y} for x, y in points],
        }

    zigzag = [[108 + 2 * step, 15 + 20 * (step % 2)] for step in range(8)]
    groups = [group(A, "source-over"), group(B, "source-over"), group(zigzag, "destination-out")]
    assert seen(read(groups, "down")) == [A]
