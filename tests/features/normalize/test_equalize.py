import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhwr.features.normalize.equalize import MIN_DISTANCE, ScriptLines, equalize
from pyhwr.features.normalize.resample import resample
from pyhwr.features.normalize.script_lines import find_members
from tests.features.normalize.drawn import line, wavy, zigzag


def test_the_warp_follows_the_corrected_equation():
    lines = ScriptLines(np.array([0.0, 2.0]), np.array([[3, 3], [1, 2], [0.5, 0.5], [-1.5, -1.5]]))
    points = np.array([[0, 0.75], [1, 1.5], [9, 2.5], [0, 5], [0, -0.5], [0, -3.5]])
    heights, stretch = lines.straighten(points)
    assert heights == pytest.approx([0.5, 1, 1.5, 3, -0.5, -2])
    assert stretch[[0, 2, 3, 4]] == pytest.approx([2, 1, 0.5, 0.5])


@pytest.mark.parametrize("smoothing", [0, 1.5])
def test_a_wavy_line_comes_out_straight(smoothing):
    straight = zigzag()
    errors = equalize(line(wavy(straight, 0.5)), smoothing).xy[:, 1] - straight[:, 1]
    assert np.abs(errors).mean() < 0.1  # from 0.3


def test_supports_land_on_their_targets():
    path = resample(line(wavy(zigzag(), 0.4)), 0.05)
    members = find_members(path)
    heights, _ = ScriptLines.through(path, members).straighten(path.xy[members.frame])
    assert heights == pytest.approx(3 - members.line, abs=1e-6)


def test_width_grows_with_height():
    small = line(zigzag([1] * 20, [0] * 20) * [1, 0.7])
    assert np.ptp(equalize(small).xy[:, 0]) / np.ptp(small.xy[:, 0]) == pytest.approx(1 / 0.7, rel=0.2)


def test_ink_without_extreme_points_stays_as_it_is():
    dash = line([[0, 0.5], [3, 0.5]])
    assert equalize(dash).xy == pytest.approx(dash.xy)


@given(st.integers(0, 10**6), st.sampled_from([0, 1.5]))
def test_lines_keep_apart_and_points_keep_their_order(seed, smoothing):
    rng = np.random.default_rng(seed)
    ink = line(*(rng.normal([x, 0.5], 1, (rng.integers(1, 8), 2)) for x in range(8)))
    path = resample(ink, 0.25)
    lines = ScriptLines.through(path, find_members(path), smoothing)
    assert (-np.diff(lines.heights, axis=0) > MIN_DISTANCE - 1e-9).all()
    column = np.column_stack([np.full(50, rng.uniform(-2, 10)), np.linspace(-5, 5, 50)])
    assert (np.diff(lines.straighten(column)[0]) > 0).all()
    assert (equalize(ink, smoothing).xy[:, 0].argsort() == ink.xy[:, 0].argsort()).all()


def test_a_stray_support_does_not_bend_a_robust_line():
    path = resample(line(zigzag([1] * 9 + [0.75] + [1] * 10, [0] * 20)), 0.05)
    plain, robust = (
        ScriptLines.through(path, find_members(path), 0, limit).heights[1] for limit in (0, 0.12)
    )
    assert np.ptp(plain) > 0.2 and np.ptp(robust) < 0.05
