import numpy as np

from pyhwr.features.marks import MARK_NAMES, mark_features
from pyhwr.ink.ink import Ink

LETTERS = [np.linspace([x, 0], [x + 1, 1], 9) for x in (0, 3, 6, 9)]
ACUTE, GRAVE = np.linspace([3.3, 1.4], [3.7, 1.8], 5), np.linspace([6.3, 1.8], [6.7, 1.4], 5)
DOT_BELOW = [[9.5, -0.4]]
PLACES = np.array([0.5, 3.5, 6.5, 9.5])


def test_a_letter_sees_its_own_mark_and_no_other():
    features = mark_features(Ink.from_strokes([*LETTERS, ACUTE, GRAVE, DOT_BELOW]), PLACES)
    named = dict(zip(MARK_NAMES, features.T > 0.3, strict=True))
    assert not features[0].any()
    assert named["above /"].tolist() == [False, True, False, False]
    assert named["above \\"].tolist() == [False, False, True, False]
    assert named["below strokes"].tolist() == [False, False, False, True]


def test_neither_the_order_nor_the_direction_of_writing_counts():
    late = Ink.from_strokes([*LETTERS, GRAVE, ACUTE])
    at_once = Ink.from_strokes([*LETTERS[:2], ACUTE[::-1], LETTERS[2], GRAVE, LETTERS[3]])
    np.testing.assert_allclose(mark_features(late, PLACES), mark_features(at_once, PLACES), atol=1e-9)
