from itertools import combinations

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.data.directory import DataDir
from pyhwr.ink.synthetic import Hand, synthesize


def test_sets_share_no_sentence_and_no_writer(pyhwr, tmp_path):
    pyhwr("make-synthetic-data", "--train-lines=35", "--test-lines=12", tmp_path)
    texts, writers = [set((tmp_path / "lm_text.txt").read_text().splitlines())], []
    for name, count in {"train": 35, "valid": 12, "test": 12}.items():
        pyhwr("validate-data-dir", tmp_path / name)
        tables = DataDir.read(tmp_path / name).tables
        texts.append(set(tables["text"].values()))
        writers.append(set(tables["utt2spk"].values()))
        assert len(texts[-1]) == count and len(writers[-1]) > 1
    assert not any(a & b for groups in (texts, writers) for a, b in combinations(groups, 2))
    assert set("0123456789.,?!'") <= set("".join(texts[0]))


def test_the_seed_decides_the_ink():
    first, again, other = (synthesize("Fix 12 jars!", seed=seed).to_matrix() for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_letters_are_joined_and_marks_can_wait():
    assert synthesize("wave on", Hand(pen_lifts=0)).num_strokes == 2
    assert synthesize("wave on", Hand(pen_lifts=1)).num_strokes == 6
    body, bar, dot = synthesize("time", Hand(pen_lifts=0, marks_last=True)).strokes
    assert bar[:, 0].mean() < dot[:, 0].mean() < body[-1, 0]


def test_size_slant_and_speed_show_in_the_ink():
    small = synthesize("ocean", Hand(size=50, wobble=0))
    assert np.percentile(small.xy[:, 1], [0, 100]) == pytest.approx([0, 50], abs=12)
    assert synthesize("l", Hand(slant=0.5)).xy[:, 0].max() > synthesize("l").xy[:, 0].max() + 50
    slow, fast = (synthesize("ocean", Hand(speed=speed, pen_lifts=0)).time for speed in (5, 10))
    assert (np.diff(slow) > 0).all() and slow[-1] == pytest.approx(2 * fast[-1], rel=0.05)


def test_a_character_that_the_font_lacks():
    with pytest.raises(InputError, match="é"):
        synthesize("café")
