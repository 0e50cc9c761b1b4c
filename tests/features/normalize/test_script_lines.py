import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhwr.base.errors import InputError
from pyhwr.features.normalize.resample import resample
from pyhwr.features.normalize.script_lines import (
    BASE,
    BOTTOM,
    CORPUS,
    MAX_EXTREMES,
    NO_LINE,
    assign_lines,
    extreme_points,
    find_members,
    start_heights,
)
from tests.features.normalize.drawn import PEAKS, TROUGHS, line, polyline, wavy, zigzag
from tests.features.normalize.plain_script_lines import line_assignment, refined_assignment


@pytest.mark.parametrize(("main", "centre"), [(BASE, 0), (CORPUS, 1)])
def test_trellis_and_refinement_follow_the_equations(main, centre):
    rng, left_out = np.random.default_rng(main), 0
    for _ in range(40):
        heights = rng.normal(centre, 0.5, rng.integers(0, 25))
        start = start_heights(heights)
        lines = assign_lines(heights, start, main).tolist()
        assert lines == refined_assignment(heights, start, main)
        left_out += lines.count(NO_LINE)
    assert left_out > 10


@given(st.lists(st.integers(-15, 25), max_size=14))
def test_ties_follow_the_equations_and_lines_never_cross(tenths):
    heights = np.array(tenths) / 10
    current = start_heights(heights)
    lines = assign_lines(heights, current, BASE)
    assert lines.tolist() == refined_assignment(heights, current, BASE)
    for height, code in zip(heights[lines > 0], lines[lines > 0], strict=True):
        current[code - 1] = height
        assert (np.diff(current) < 0).all()


@pytest.mark.parametrize("amplitude", [0, 0.3, 0.5])
def test_drawn_lines_are_found(amplitude):
    members = find_members(resample(line(wavy(zigzag(), amplitude)), 0.05))
    assert members.line[members.is_maximum].tolist() == [3 - peak for peak in PEAKS]
    assert members.line[~members.is_maximum].tolist() == [3 - trough for trough in TROUGHS]


def test_a_line_without_ascenders_or_descenders_stays_on_the_main_lines():
    members = find_members(resample(line(zigzag([1] * 9, [0] * 9)), 0.25))
    assert members.line.tolist() == [CORPUS, BASE] * 9


def test_refinement_ends_a_burst_error():
    heights, start = np.array([0, 0, 0, 0.3, -0.3, -0.3, -0.3, -0.3]), np.array([2, 1, 0, -0.7])
    lines = assign_lines(heights, start, BASE).tolist()
    assert line_assignment(list(heights), list(start)) == [BASE] * 4 + [BOTTOM] * 4
    assert lines == [BASE] * 3 + [NO_LINE] + [BASE] * 4


def test_a_flat_run_is_one_extreme_point():
    path = resample(line(polyline((0, 0), (0, 1), (2, 1), (2, 0))), 0.25)
    frames, is_maximum = extreme_points(path)
    assert path.xy[frames] == pytest.approx(np.array([[1, 1]]))
    assert is_maximum.tolist() == [True]


def test_extreme_points_are_on_the_page():
    path = resample(line(polyline((0, 0), (0, 1)), polyline((3, 1), (3, 0))), 0.25)
    frames, _ = extreme_points(path)
    assert path.pen_down[frames].tolist() == [True]


def test_too_many_extreme_points_are_refused():
    with pytest.raises(InputError, match="limit for script lines is 1,000"):
        assign_lines(np.zeros(MAX_EXTREMES + 1), start_heights(np.zeros(0)), BASE)
