"""The shipped model repairs the labels of synthetic ink."""

import numpy as np
import pytest

from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.data.repair import Repairer
from pyhwr.data.transcribed import read_ink_dir
from pyhwr.hmm.model_file import load_model
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import synthesize
from pyhwr.reader.layout.lines import split_lines


@pytest.mark.parametrize(
    "written, label",
    [
        ("the people think", "THE PEOPLE think"),
        ("meet again", "m e e t again"),
        ("think again", "think again"),
    ],
)
def test_case_and_spacing_follow_the_ink(written, label):
    [line] = Repairer(load_model("english"), split_lines).repair(synthesize(written, seed=3), label)
    assert line.text == written


def test_lines_are_cut_and_a_misfit_is_dropped_and_counted(pyhwr, tmp_path):
    texts = ["the people think that", "we should meet again"]
    first, second = (synthesize(text, seed=3) for text in texts)
    page = Ink.from_strokes(
        [*first.strokes, *(s - [0, 1.5 * np.ptp(first.xy[:, 1])] for s in second.strokes)]
    )
    samples = [InkLine("a-1", "a", " ".join(texts), page), InkLine("a-2", "a", texts[1], first)]
    write_ink_dir(tmp_path / "in", samples)
    assert "dropped: 1" in pyhwr("repair-labels", "english", tmp_path / "in", tmp_path / "out").err
    repaired = [(line.text, line.ink.num_strokes) for line in read_ink_dir(tmp_path / "out")]
    assert repaired == [(texts[0], first.num_strokes), (texts[1], second.num_strokes)]
    assert "a-2 dropped" in (tmp_path / "out/repairs.log").read_text()
