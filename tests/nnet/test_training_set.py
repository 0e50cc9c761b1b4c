import numpy as np

from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import synthesize
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.distort import add_faults
from pyhwr.nnet.training_set import TrainingSet, balanced_shares

SQUARE = Ink.from_strokes([[(0, 0), (2, 0), (2, 2), (0, 2)]])


def samples(texts):
    return [AlignedLine.unaligned(SQUARE, text) for text in texts]


def test_every_line_has_its_share_of_the_epochs():
    data = TrainingSet([], np.repeat([1, 0.5, 0.3, 2.5], 100))
    drawn = [data.draw(epoch, seed=0) for epoch in range(10)]
    assert np.bincount(np.concatenate(drawn)).tolist() == np.repeat([10, 5, 3, 25], 100).tolist()
    assert all(410 < len(epoch) < 450 for epoch in drawn)


def test_rare_characters_get_larger_shares():
    common, *_, rare, word = balanced_shares(samples([*"eeeeeeeeeq", "word"]), 0.3)
    assert common < word == 0.3 < rare <= 1


def test_an_accented_letter_brings_its_other_case_if_the_base_is_known():
    assert TrainingSet.of_lines(samples(["Eé", "ñß"])).characters == set("EéÉñß")


def test_faults_keep_every_point_and_every_pen_lift():
    ink = synthesize("ticks and breaks")
    copies = [add_faults(ink, np.random.default_rng(seed)) for seed in range(60)]
    assert all(copy.xy.shape == ink.xy.shape and np.isin(ink.starts, copy.starts).all() for copy in copies)
    assert any(copy.num_strokes > ink.num_strokes for copy in copies)
