from dataclasses import replace

import numpy as np
import pytest

from pyhwr.ink.synthetic import synthesize
from pyhwr.lattice.algorithms import best_path
from pyhwr.reader import reading
from pyhwr.reader.bundle import load_bundle
from pyhwr.reader.confidence import EVIDENCE, word_evidence
from pyhwr.reader.detection import Candidate

TEXT = "we should meet again"


@pytest.mark.parametrize(
    ("size", "unsure", "readings"), [(0.4, 0, 2), (0.4, 99, 1), (1.5, 0, 1)], ids=["cramped", "sure", "roomy"]
)
def test_only_a_cramped_and_unsure_line_is_read_again(monkeypatch, size, unsure, readings):
    bundle, widths, scored = load_bundle(), [], reading._scored
    line, order = reading.normalized_in_order(synthesize(TEXT, seed=3), bundle.model.frontend)
    monkeypatch.setattr(
        reading, "_scored", lambda ink, *rest: widths.append(ink.xy[:, 0].max()) or scored(ink, *rest)
    )
    decoder, first = bundle.decoder(), reading._scored(line.moved_to(size * line.xy), order, bundle.model)
    tuning = replace(bundle.tuning, unsure_cost=unsure)
    read = reading.read_scored(first, bundle.model, {"en": decoder}, [Candidate("en", 0)], tuning)
    assert len(widths) == readings and widths == sorted(widths)
    assert unsure or reading._text(read, decoder) == TEXT
    assert sum(vote.weight for vote in read.votes) == pytest.approx(1) and read.votes[0].scores is read.scores


def test_a_character_is_credited_in_the_search_but_not_in_its_words_misfit():
    bundle = load_bundle()
    decoder, trained = bundle.decoder(), bundle.model.topology
    states = np.repeat(trained.chain("map"), [1, 3, 2, 1, 4, 2])
    scores = np.where(states[:, None] == np.arange(trained.num_states), 0, -50).astype(np.float32)
    lattice = decoder.decode(scores)
    path = best_path(lattice, decoder.options.scales)
    stays = len(states) * -decoder.topology.log_loop[0]
    assert (stays - lattice.acoustic_cost[path].sum()) / 3 == pytest.approx(1, abs=0.05)
    evidence = word_evidence(reading.Reading(lattice, path, 0.0, None, scores), decoder)
    assert evidence[0, EVIDENCE.index("misfit")] == pytest.approx(0, abs=1e-4)
