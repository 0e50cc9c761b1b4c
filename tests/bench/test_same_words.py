"""The decoding pair as an outside check of the search. Nothing here is timed."""

from dataclasses import replace

import pytest

from pyhwr.lm.tokens import JOINER, detokenize
from tests.bench.system import synthetic_system

WIDE = {"beam": 100, "max_active": 100_000}


def test_kaldis_decoder_finds_the_same_words_at_the_same_cost():
    for peer in ("kaldi_hmm_gmm", "kaldifst", "kaldilm"):
        pytest.importorskip(peer, reason="the peers come with the extra `bench`")
    from tests.bench.decoding import PeerReaders, our_reader

    system = synthetic_system(words=15, gaussians=2, separation=0.25, train=0, test=8)
    system = replace(system, search=replace(system.search, **WIDE))
    ours, theirs = our_reader(system), PeerReaders(system).best_path(**WIDE)
    found = [ours(line.features) for line in system.test]
    for line, (tokens, cost) in zip(system.test, found, strict=True):
        assert theirs(line.features) == (tokens, pytest.approx(cost, abs=0.02))

    # The lines must be hard enough for the bigram to matter, and must try the rules for gaps.
    assert any(detokenize(tokens) != line.text for line, (tokens, _) in zip(system.test, found, strict=True))
    assert any(JOINER in token for tokens, _ in found for token in tokens)
