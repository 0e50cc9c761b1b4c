import numpy as np
import pytest

from pyhwr.features.normalize.delayed import is_delayed, resample_without, under_hat
from pyhwr.features.normalize.histogram import rotation, shear
from pyhwr.features.normalize.subparts import normalize_parts, split_parts, trimmed_regression
from tests.features.normalize.drawn import line, polyline, zigzag


def word(left, letters=12, pitch=1.0):
    return zigzag([1] * letters, [0] * letters, left, pitch)


def test_lines_are_cut_at_wide_gaps_into_wide_parts():
    ink = line(word(0, 4), word(5, 5), word(13, 4), word(18, 5), word(27, 2), [[2, 1.5]])
    parts, gaps = split_parts(ink)
    assert parts.tolist() == [0, 0, 1, 1, 1, 0]
    assert gaps == pytest.approx([2.5])


def test_trimming_ignores_descenders():
    x = np.arange(16.0)
    y = 0.05 * x + 0.2 - np.isin(x, [1, 6, 7])
    assert trimmed_regression(np.column_stack([x, y])) == pytest.approx([0.05, 0.2])


def test_each_part_gets_its_own_skew_slant_size_and_width():
    first = word(0, pitch=0.8) @ shear(-0.3) @ rotation(0.06) * 1.2
    second = word(0, pitch=1.2) @ shear(0.2) @ rotation(-0.05) * 0.8 + [16, 0.4]
    words = normalize_parts(line(first, second))["part width"].strokes
    for stroke in words:
        peaks, troughs = stroke[12:-1:24], stroke[24:-1:24]
        assert peaks[:, 1] == pytest.approx(1, abs=0.08)
        assert troughs[:, 1] == pytest.approx(0, abs=0.08)
    assert words[1][12::24, 0][:12] - words[1][24::24, 0] == pytest.approx(0, abs=0.15)
    assert words[0][12::24, 0][:12] - words[0][24::24, 0] == pytest.approx(0, abs=0.15)
    assert words[0][:, 0].max() < words[1][:, 0].min()


def test_width_follows_the_number_of_crossings():
    widths = [np.ptp(normalize_parts(line(word(0, pitch=p)))["part width"].xy[:, 0]) for p in (1.2, 1.9)]
    assert widths[0] == pytest.approx(widths[1], rel=0.05)


def test_dots_and_bars_are_delayed_but_quotes_and_stops_are_not():
    quote, dot, bar = polyline((-1, 2), (-1, 1.6)), [[3, 1.5]], polyline((1, 1.2), (2, 1.2))
    stop, closing = [[5, 0]], polyline((11, 2), (11, 1.6))
    ink = line(quote, word(0, 4), dot, bar, stop, word(6, 3), closing)
    delayed = is_delayed(ink)
    assert np.flatnonzero(delayed).tolist() == [2, 3]
    assert under_hat(ink, delayed, np.array([0, 1.5, 2.5, 3.1, 4])).tolist() == [0, 1, 0, 1, 0]

    path = resample_without(ink, delayed, 0.25)
    assert np.unique(path.stroke[path.pen_down]).tolist() == [0, 1, 4, 5, 6]
    points = path.origin[path.pen_down].astype(int)
    assert (ink.stroke_of_point[points] == path.stroke[path.pen_down]).all()


def test_a_mark_followed_by_a_move_to_the_left_stays():
    assert not is_delayed(line(word(4, 4), [[7, 1.5]], word(0, 2))).any()
