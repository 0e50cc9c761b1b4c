import numpy as np
import pytest

from pyhwr.features.extract import extract, normalized
from pyhwr.features.frontend import parse_frontend
from pyhwr.features.normalize.any_ink import normalize_any_ink, resample_any_ink
from pyhwr.features.normalize.histogram import rotation
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import synthesize

ANY_INK, UNTIMED = parse_frontend("any_ink"), parse_frontend("untimed")


def straight(start, end):
    return np.linspace(start, end, 20)


def test_a_line_of_prose_is_normalised_as_by_the_other_front_ends():
    line = synthesize("the quick brown fox jumps high")
    np.testing.assert_allclose(normalized(line, ANY_INK).xy, normalized(line, UNTIMED).xy, atol=1e-9)


def test_a_slash_keeps_its_slant():
    slash = Ink.from_strokes([straight((6, 10), (0, 0))])
    assert np.ptp(normalized(slash, ANY_INK).xy, axis=0) == pytest.approx([1.2, 2])
    assert np.ptp(normalized(slash, UNTIMED).xy[:, 0]) < 0.2


@pytest.mark.parametrize("wobble", [0, 1e-4, 0.02])
def test_a_dash_is_sized_by_its_length(wobble):
    dash = straight((0, 0), (9, 0)) + wobble * np.random.default_rng(0).normal(size=(20, 2))
    xy = normalized(Ink.from_strokes([dash]), ANY_INK).xy
    assert np.ptp(xy[:, 0]) == pytest.approx(2) and xy[:, 1] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    "strokes", [[[(3, 4)]], [[(3, 4), (3, 4)]], [[(0, 0)], [(0, 5)]], [[(0, 0), (0, 1)]]]
)
def test_the_least_ink_gives_enough_frames(strokes):
    matrix = extract(Ink.from_strokes(strokes), ANY_INK).matrix
    assert len(matrix) >= 9 and np.isfinite(matrix).all()


def test_strokes_that_a_device_broke_up_give_the_same_path():
    whole = synthesize("broken strokes")
    pieces = [s[start : start + 7] for s in whole.strokes for start in range(0, max(len(s) - 1, 1), 6)]
    before, after = (extract(ink, ANY_INK).path for ink in (whole, Ink.from_strokes(pieces)))
    assert len(after.xy) == pytest.approx(len(before.xy), rel=0.05)
    assert after.pen_down.mean() == pytest.approx(before.pen_down.mean(), abs=0.02)
    assert after.stroke.max() == len(pieces) - 1  # the frames still name the strokes of the input


def test_a_full_stop_gets_frames_of_its_own():
    path = resample_any_ink(Ink.from_strokes([[(0, 0), (0, 2), (1, 0)], [(1.3, 0)]]), 0.25)
    assert path.stroke[-5:].tolist() == [0, 1, 1, 1, 1]


@pytest.mark.parametrize("degrees", [-40, -20, 12, 25, 40])
def test_a_steep_line_is_levelled(degrees):
    ink = synthesize("a label on an arrow")
    steep = ink.moved_to(ink.xy @ rotation(-np.radians(degrees)))
    level, levelled = (normalize_any_ink(each)["size"].xy[:, 1] for each in (ink, steep))
    assert np.abs(level - levelled).max() < 0.3


@pytest.mark.parametrize("stroke", [[[0, 0], [9, 6]], [[0, 0], [4, 4], [5, 3], [9, 7]]])
def test_a_leaning_character_keeps_its_slope(stroke):
    first, last = normalize_any_ink(Ink.from_strokes([stroke]))["skew"].xy[[0, -1]]
    assert (last - first)[1] > 0.6 * (last - first)[0]
