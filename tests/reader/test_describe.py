import numpy as np

from pyhwr.features.normalize.resample import PEN_UP
from pyhwr.reader.describe import word_borders


def rows(*lengths):
    """Strokes and pen-up moves in turn, with so many rows each."""
    return np.repeat([PEN_UP if n % 2 else n // 2 for n in range(len(lengths))], lengths)


def test_a_short_word_keeps_its_ink_beside_a_long_pen_lift():
    assert word_borders(rows(20, 12, 4, 4, 20), [(24, 30), (36, 39)]) == [26, 38]


def test_joined_words_are_parted_where_the_search_put_their_gap():
    assert word_borders(rows(90), [(30, 36), (60, 63)]) == [33, 61.5]
    assert word_borders(rows(90), []) == []


def test_borders_always_rise():
    for rng in map(np.random.default_rng, range(200)):
        strokes = rows(*rng.integers(1, 15, 11))
        gaps = np.sort(rng.choice(len(strokes), 8, replace=False)).reshape(-1, 2).tolist()
        borders = word_borders(strokes, gaps)
        assert len(borders) == 4 and (np.diff(borders) > 0).all()
