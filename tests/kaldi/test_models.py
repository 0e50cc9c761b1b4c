"""Kaldi's programs run our models: an outside check of the scores, the alignment and the search."""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pyhwr.features.standardize import Standardizer
from pyhwr.formats.codecs import INT_VECTOR, MATRIX
from pyhwr.formats.keyed import read_symbols
from pyhwr.formats.tables import read_table
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.lattice import Scales
from pyhwr.lattice.tables import read_entries
from pyhwr.lm.tokens import JOINER, detokenize
from tests.bench.system import DIMENSION, ROOT, Line, synthetic_system, write_lines, write_system

MEAN, DEVIATION = np.linspace(-3, 5, DIMENSION), np.linspace(0.5, 4, DIMENSION)
WIDE = (
    "--acoustic-scale=0.1",
    "--word-ins-penalty=1.5",
    "--beam=100",
    "--max-active=100000",
    "--lattice-beam=2",
)


@pytest.fixture
def lines(tmp_path, monkeypatch):
    """Writes a small system whose features are not yet standardised, and gives its lines."""
    monkeypatch.chdir(tmp_path)
    system = synthetic_system(words=15, gaussians=2, separation=0.25, train=0, test=8)
    emission = replace(system.model.emission, standardizer=Standardizer(MEAN, DEVIATION))
    write_system(replace(system, model=replace(system.model, emission=emission)), tmp_path)
    raw = [Line(line.text, (line.features * DEVIATION + MEAN).astype(np.float32)) for line in system.test]
    write_lines(tmp_path / "data", raw)
    return raw


def best_paths(lattices, words, scales):
    for entry in read_entries(f"ark:{lattices}", read_symbols(words)):
        path = best_path(entry.lattice, scales)
        yield entry.transcript(path), scales.costs(entry.lattice)[path].sum()


def test_kaldi_finds_the_same_scores_alignments_and_words(kaldi, pyhwr, lines):
    step = [
        ROOT / "steps/decode_with_kaldi.sh",
        f"--kaldi={kaldi}",
        *WIDE,
        "model",
        "lm.arpa",
        "data",
        "my decode",
    ]
    subprocess.run(step, check=True)
    model, offset = "my decode/kaldi/final.mdl", np.log(DEVIATION).sum()

    def theirs(program, source, codec):
        subprocess.run([kaldi / program, model, f"ark:{source}", "ark:theirs"], check=True)
        return [value for _, value in read_table("ark:theirs", codec)]

    pyhwr("gmm-compute-likes", "model", "ark:data/feats.ark", "ark:ours")
    for (_, our), their in zip(
        read_table("ark:ours", MATRIX), theirs("gmm-compute-likes", "data/feats.ark", MATRIX), strict=True
    ):
        np.testing.assert_allclose(our - offset, their, atol=1e-3)

    pyhwr("gmm-align", "model", "ark:data/feats.ark", "data/text", "ark:ours")
    states = theirs("ali-to-pdf", "gunzip -c 'my decode/ali.1.gz'|", INT_VECTOR)
    assert [(ali // 2).tolist() for _, ali in read_table("ark:ours", INT_VECTOR)] == [
        s.tolist() for s in states
    ]

    pyhwr("mkgraph", "--lm=lm.arpa", "model", "graph")
    pyhwr("gmm-latgen-faster", *WIDE, "model", "graph", "ark:data/feats.ark", "ark:ours")
    found = list(best_paths("ours", "graph/words.txt", Scales(0.1, 1, 1.5)))
    kaldis = best_paths("my decode/lat.1.gz", "my decode/words.txt", Scales(0.1))
    for line, (tokens, cost), their in zip(lines, found, kaldis, strict=True):
        assert their == (tokens, pytest.approx(cost + 0.1 * offset * len(line.features), abs=0.05))
    # The lines must be hard enough for the bigram to matter, and must try the rules for gaps.
    assert any(detokenize(tokens) != line.text for line, (tokens, _) in zip(lines, found, strict=True))
    assert any(JOINER in token for tokens, _ in found for token in tokens)


def test_what_cannot_be_exported_is_explained(pyhwr, lines):
    assert (
        "Export a Gaussian one"
        in pyhwr("model-to-kaldi", ROOT / "tests/fixtures/version1_discrete.mdl", "k", ok=False).err
    )
    Path("exp").mkdir()
    Path("model").rename("exp/final.mdl")
    assert "would be lost" in pyhwr("model-to-kaldi", "exp", "exp", ok=False).err
    Path("text").write_text(f"a {lines[0].text}\nb Ω\n")
    assert "1 lines, such as b" in pyhwr("model-to-kaldi", "--text=text", "exp", "k").err
    step = [ROOT / "steps/decode_with_kaldi.sh", "--kaldi=nowhere", "exp", "lm.arpa", "data", "decode"]
    done = subprocess.run(step, capture_output=True, text=True)
    assert done.returncode == 1 and "micromamba" in done.stderr
