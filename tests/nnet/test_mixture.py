import numpy as np
import pytest

from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import synthesize
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.distort import add_faults
from pyhwr.nnet.examples import Mixture, balanced_shares
from pyhwr.nnet.typeset import Typesetter

SQUARE = Ink.from_strokes([[(0, 0), (2, 0), (2, 2), (0, 2)]])


def samples(texts):
    return [AlignedLine.unaligned(SQUARE, text) for text in texts]


def test_every_line_has_its_share_of_the_epochs():
    mixture = Mixture(np.repeat([1, 0.5, 0.3], 100))
    drawn = [mixture.draw(epoch, seed=0) for epoch in range(10)]
    assert np.bincount(np.concatenate(drawn)).tolist() == [10] * 100 + [5] * 100 + [3] * 100
    assert all(160 < len(epoch) < 200 for epoch in drawn)


def test_rare_characters_get_larger_shares():
    common, *_, rare, word = balanced_shares(samples([*"eeeeeeeeeq", "word"]), [0.3] * 11)
    assert common < word == 0.3 < rare <= 1


def test_characters_get_their_size_and_place_back():
    typesetter = Typesetter(samples("aHg.'"), "wwwww", ["aHg. é a'"])
    line = typesetter.line(np.random.default_rng(0))
    assert line.text == "aHg. a'"
    a, capital, g, dot, _, quote = (stroke[:, 1] for stroke in line.ink.strokes)
    assert (a.min(), a.max()) == pytest.approx((0, 1), abs=0.25)
    assert capital.max() > 1.3 and g.min() < -0.5 and abs(dot).max() < 0.35 and quote.min() > 1
    assert (np.diff([stroke[:, 0].mean() for stroke in line.ink.strokes]) > 0).all()


def test_faults_keep_every_point_and_every_pen_lift():
    ink = synthesize("ticks and breaks")
    copies = [add_faults(ink, np.random.default_rng(seed)) for seed in range(60)]
    assert all(copy.xy.shape == ink.xy.shape and np.isin(ink.starts, copy.starts).all() for copy in copies)
    assert any(copy.num_strokes > ink.num_strokes for copy in copies)
