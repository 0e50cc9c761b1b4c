import numpy as np
import pytest

from pyhwr.features.extract import normalized
from pyhwr.features.frontend import FrontEnd
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import synthesize
from pyhwr.nnet.habits import add_habits, in_haste, with_dragged_pen, with_other_reach

RANDOM = [np.random.default_rng(seed) for seed in range(40)]


@pytest.fixture(scope="module")
def line():
    return normalized(synthesize("hasty little jottings"), FrontEnd(any_ink=True))


def length(ink):
    return sum(np.hypot(*np.diff(stroke, axis=0).T).sum() for stroke in ink.strokes)


def test_habits_keep_every_point_near_its_place(line):
    moves = [np.abs(add_habits(line, True, rng).xy - line.xy).max() for rng in RANDOM]
    assert 0.3 < max(moves) < 3


def test_a_dot_survives_every_habit():
    dot = Ink.from_strokes([[[0.0, 0.0]]])
    assert all(np.isfinite(add_habits(dot, False, rng).xy).all() for rng in RANDOM)


def test_haste_shortens_the_path(line):
    assert all(0.5 < length(in_haste(line, rng)) / length(line) < 0.98 for rng in RANDOM)


def test_reach_leaves_the_core_band_alone(line):
    moved = (with_other_reach(line, RANDOM[0]).xy != line.xy).any(axis=1)
    assert np.array_equal(moved, (line.xy[:, 1] < 0) | (line.xy[:, 1] > 1))


def test_a_dragged_pen_joins_letters_and_no_dot():
    stems = Ink.from_strokes([[[0, 1], [0, 0]], [[0.5, 0], [0.5, 1]], [[0.5, 1.4]]])
    assert {tuple(with_dragged_pen(stems, rng).starts) for rng in RANDOM} == {(0, 2, 4, 5), (0, 4, 5)}
