import numpy as np
import pytest

from pyhwr.ink.synthetic import synthesize
from pyhwr.lattice.algorithms import best_path
from pyhwr.reader import reading
from pyhwr.reader.bundle import load_bundle
from pyhwr.reader.confidence import EVIDENCE, word_evidence

TEXT = "we should meet again"


@pytest.mark.parametrize(
    ("size", "unsure", "readings"), [(0.4, 0, 2), (0.4, 99, 1), (1.5, 0, 1)], ids=["cramped", "sure", "roomy"]
)
def test_only_a_cramped_and_unsure_line_is_read_again(monkeypatch, size, unsure, readings):
    bundle, widths, read_once = load_bundle(), [], reading._read_once
    line = reading.normalized_in_order(synthesize(TEXT, seed=3), bundle.model.frontend)[0]
    monkeypatch.setattr(reading, "_UNSURE", unsure)
    monkeypatch.setattr(
        reading, "_read_once", lambda ink, *rest: widths.append(ink.xy[:, 0].max()) or read_once(ink, *rest)
    )
    decoder = bundle.decoder()
    read = reading._read_any_ink(line.moved_to(size * line.xy), bundle.model, decoder)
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
