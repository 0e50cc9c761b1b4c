import numpy as np
import pytest

from pyhwr.apps.index.spotting import _at_all_sizes
from pyhwr.lattice.keywords import Occurrence
from pyhwr.reader.reading import Reading, ScaledDecode


def test_the_sizes_of_a_line_share_its_frames_and_its_posteriors():
    found = {
        "small": [Occurrence("cat", 0, 10, 0.8), Occurrence("sat", 20, 30, 1.0)],
        "large": [Occurrence("cat", 1, 21, 0.4), Occurrence("cot", 0, 20, 0.6), Occurrence("cat", 41, 60, 1)],
    }
    reading = Reading(
        "small", None, 0.0, None, np.zeros((30, 1)), (ScaledDecode(0.25, "large", np.zeros((60, 1))),)
    )
    together = _at_all_sizes(reading, lambda vote: found[vote.lattice])
    assert [each[:3] for each in together] == [
        ("cat", 0, 10),
        ("cot", 0, 10),
        ("cat", 20, 30),
        ("sat", 20, 30),
    ]
    assert [each.posterior for each in together] == pytest.approx([0.7, 0.15, 0.25, 0.75])
