"""Graphs and lattices are read with the settings that they were made with."""

from pathlib import Path

import numpy as np
import pytest

from pyhwr.decoder.grammar_file import load_grammar
from pyhwr.features.standardize import Standardizer
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.tables import write_table
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import save_model
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.lattice import Scales
from pyhwr.lattice.tables import read_lattices
from pyhwr.lm.arpa import write_arpa
from tests.decoder.test_decoder import TOPOLOGY, language_model, scores_of
from tests.recipes.shell import ROOT, run

TEXT = "ab a, abc b cab"


@pytest.fixture(autouse=True)
def system(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    emission = GaussianEmission.flat(Standardizer(np.zeros(1), np.ones(1)), TOPOLOGY.num_states)
    save_model(Model(None, TOPOLOGY, emission), "model")
    write_arpa(language_model(3), "lm.arpa")
    with write_table("ark:scores", MATRIX) as write:
        for seed in range(5):
            write(f"line{seed}", scores_of(TEXT, strength=1.5, seed=seed))


def test_a_graph_has_the_order_of_its_lm_unless_it_is_cut(pyhwr):
    assert "order 3" in pyhwr("mkgraph", "--lm=lm.arpa", "model", "graph").err
    assert load_grammar(Path("graph")).lm_order == 3
    pyhwr("mkgraph", "--lm=lm.arpa", "--order=2", "model", "graph")
    assert load_grammar(Path("graph")).lm_order == 2


def test_lattices_become_text_under_their_own_scales(pyhwr):
    scales = "--acoustic-scale=1.5", "--word-ins-penalty=-1"
    pyhwr("mkgraph", "--lm=lm.arpa", "model", "graph")
    pyhwr("latgen-faster-mapped", *scales, "--min-active=200", "model", "graph", "ark:scores", "ark:lat")
    own = pyhwr("lattice-to-text", "ark:lat", "-").out
    assert own == pyhwr("lattice-to-text", *scales, "--word-symbol-table=graph/words.txt", "ark:lat", "-").out
    assert own != pyhwr("lattice-to-text", "--acoustic-scale=0.1", "ark:lat", "-").out

    Path("text").write_text(own)
    pyhwr("tune-weights", "ark:lat", "text", "weights.conf")
    assert Path("weights.conf").read_text().split() == list(scales)


@pytest.mark.parametrize("order", [2, 3])
def test_rescoring_takes_out_what_the_graph_put_in(pyhwr, tmp_path, order):
    write_arpa(language_model(3), "same.arpa")
    pyhwr("mkgraph", "--lm=lm.arpa", f"--order={order}", "model", "in")
    pyhwr("latgen-faster-mapped", "--acoustic-scale=1", "model", "in", "ark:scores", "ark:in/lat.1.gz")
    Path("in/search.conf").touch()
    step = ROOT / "steps/rescore.sh", *(tmp_path / name for name in ("lm.arpa", "same.arpa", "in", "out"))
    run(*step)
    pyhwr(
        "lattice-lmrescore",
        "--keep-graph-cost=false",
        "--word-symbol-table=in/words.txt",
        "ark:in/lat.1.gz",
        "lm.arpa",
        "ark:exact",
    )
    pairs = zip(read_lattices("ark:out/lat.1.gz"), read_lattices("ark:exact"), strict=True)
    for (_, found), (_, wanted) in pairs:
        assert least_cost(found) == pytest.approx(least_cost(wanted), abs=1e-3)

    Path("in/lat.1.gz.pyhwr.json").unlink()
    assert "--old-order" in run(*step, ok=False).stderr


def least_cost(lattice):
    return Scales().costs(lattice)[best_path(lattice, Scales())].sum()
