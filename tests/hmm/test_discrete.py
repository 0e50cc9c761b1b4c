from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.streams import train_quantizer
from pyhwr.formats.codecs import INT_VECTOR, MATRIX
from pyhwr.formats.keyed import read_keyed, write_keyed
from pyhwr.formats.tables import read_table, write_table
from pyhwr.hmm.discrete import DiscreteEmission
from pyhwr.hmm.emission import UpdateOptions
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import fingerprint, load_model, save_model
from pyhwr.hmm.topology import Topology
from pyhwr.hmm.train import Statistics, accumulate

RANDOM = np.random.default_rng(0)
FEATURES = RANDOM.normal(size=(200, 5))
TABLES = [RANDOM.dirichlet(np.ones(size), 4).T for size in (3, 7)]
WEIGHTS = np.array([1.0, 0.5])


def quantizer(seed=0):
    return train_quantizer(FEATURES, [np.array([0]), np.arange(1, 5)], [3, 7], seed=seed)


@pytest.fixture(scope="module")
def emission():
    return DiscreteEmission(quantizer(), np.array([3, 7]), WEIGHTS, np.log(np.vstack(TABLES), dtype="f"))


def test_a_pass_equals_the_sum_over_all_paths(emission):
    model = Model(None, Topology(("a", "b"), np.array([2, 2]), np.array([0.3, 0.5, 0.6, 0.8])), emission)
    symbols, chain, loop = emission.quantizer(FEATURES[:9]), np.array([2, 3, 0, 1]), model.topology.loop_prob
    total, counts = 0.0, np.zeros((10, 4))
    for cuts in combinations(range(1, 9), 3):
        lengths = np.diff([0, *cuts, 9])
        states = np.repeat(chain, lengths)
        probability = np.prod(loop[chain] ** (lengths - 1) * (1 - loop[chain]))
        probability *= np.prod(TABLES[0][symbols[:, 0], states] * TABLES[1][symbols[:, 1], states] ** 0.5)
        total += probability
        for (first, second), state in zip(symbols, states, strict=True):
            counts[[first, 3 + second], state] += probability
    statistics = Statistics.empty(model)
    accumulate(statistics, model, FEATURES[:9], "ba", 250, 1000)
    assert statistics.log_likelihood == pytest.approx(np.log(total), abs=1e-4)
    np.testing.assert_allclose(statistics.emission, counts / total, atol=1e-4)


def test_unseen_symbols_stay_possible_and_unseen_states_unchanged(emission):
    counts = emission.new_statistics()
    counts[[0, 3], 1] = 7
    updated = emission.updated(counts, UpdateOptions(pseudo_count=1))
    np.testing.assert_allclose(np.exp(updated.log_probs[:, 1]), [0.8, 0.1, 0.1, 8 / 14, *[1 / 14] * 6], 1e-6)
    np.testing.assert_array_equal(updated.log_probs[:, [0, 2, 3]], emission.log_probs[:, [0, 2, 3]])


def test_features_and_symbols_are_prepared_alike(emission):
    tagged, expected = emission.quantizer.tagged(FEATURES), emission.prepare(FEATURES)
    for model in (emission, replace(emission, quantizer=None)):
        np.testing.assert_array_equal(model.prepare(tagged), expected)
        np.testing.assert_array_equal(model.prepare(tagged[:, :-1]), expected)


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        (FEATURES[:, :4], "has 4 columns.*5 features"),
        (FEATURES[:0], "no frames"),
        (FEATURES * np.nan, "NaN"),
        (np.array([[3.0, 0]]), "stream 1 has the symbols 0 to 2"),
        (np.array([[0, -1.0]]), "stream 2"),
        (np.array([[0, 0.5]]), "holds 0.5"),
        (np.array([[0, np.nan]]), "holds nan"),
    ],
)
def test_what_does_not_match_is_refused(emission, features, cause):
    with pytest.raises(InputError, match=cause):
        emission.prepare(features)


def test_symbols_of_other_codebooks_of_the_same_size_are_refused(emission):
    with pytest.raises(InputError, match="other codebooks"):
        emission.prepare(quantizer(seed=1).tagged(FEATURES))


def test_a_model_without_codebooks_refuses_features(emission):
    with pytest.raises(InputError, match="no codebooks"):
        replace(emission, quantizer=None).prepare(FEATURES)


def write(wspecifier, table, codec=MATRIX):
    with write_table(wspecifier, codec) as put:
        for key, value in table.items():
            put(key, value)


@pytest.fixture
def lines(pyhwr, emission, tmp_path, monkeypatch):
    """Aligned lines of two letters, whose four states differ in their mean. Column 1 is constant."""
    monkeypatch.chdir(tmp_path)
    random, topology = np.random.default_rng(1), Topology.uniform(("a", "b", " "), 2)
    texts = {f"k{number:02}": "".join(random.choice(["a", "b"], 4)) for number in range(20)}
    states = {key: np.repeat(topology.chain(text), 5) for key, text in texts.items()}
    features = {key: np.eye(5)[path + 1] + random.normal(0, 0.1, (40, 5)) for key, path in states.items()}
    features = {key: matrix * [0, 1, 1, 1, 1] for key, matrix in features.items()}
    write("ark,scp:f.ark,feats.scp", features)
    write("ark:ali", {key: 2 * path for key, path in states.items()}, INT_VECTOR)
    write_keyed("text", texts)
    save_model(Model(None, topology, emission.select(np.zeros(6, int))), "other.mdl")
    outcome = pyhwr("train-codebooks", "--stream=1:8", "--stream=2-5:20", "ark:f.ark", "books")
    assert "Stream 1 gets 1 symbols, not 8" in outcome.err
    return features


def test_the_gaussian_commands_train_and_decode_it(pyhwr, lines):
    pyhwr("quantize-feats", "books", "ark:f.ark", "ark:q.ark")
    for name in "fq":
        pyhwr("init-discrete", "other.mdl", "books", f"ark:{name}.ark", "ark:ali", "0.mdl")
        pyhwr("gmm-acc-stats", "0.mdl", f"ark:{name}.ark", "text", "acc")
        pyhwr("gmm-est", "--pseudo-count=0.1", "0.mdl", "acc", f"{name}.mdl")
    assert fingerprint(load_model("f.mdl")) == fingerprint(load_model("q.mdl"))
    assert np.exp(load_model("q.mdl").emission.log_probs.min()) == pytest.approx(0.1 / 200, rel=0.3)
    pyhwr("mkgraph", "q.mdl", "graph")
    pyhwr("gmm-latgen-faster", "q.mdl", "graph", "ark:f.ark", "ark:lat")
    pyhwr("lattice-to-text", "--word-symbol-table=graph/words.txt", "ark:lat", "hyp")
    assert read_keyed("hyp") == read_keyed("text")


def test_untagged_symbols_have_a_column_for_each_stream(pyhwr, lines):
    pyhwr("quantize-feats", "--tag=false", "books", "ark:f.ark", "ark:q.ark")
    assert {matrix.shape for _, matrix in read_table("ark:q.ark", MATRIX)} == {(40, 2)}


def test_bad_lines_are_named(pyhwr, lines):
    write("ark:bad", {"k00": lines["k00"][1:], "k01": lines["k01"] * np.nan, "new": lines["k00"]})
    err = pyhwr("init-discrete", "other.mdl", "books", "ark:bad", "ark:ali", "0.mdl", ok=False).err
    assert all(cause in err for cause in ("k00 is skipped: it has 39 frames", "NaN", "no alignment"))
    assert not Path("0.mdl").exists()
    assert "k01 is skipped" in pyhwr("train-codebooks", "--stream=2:2", "ark:bad", "books").err
    write("ark:bad", {"k00": lines["k00"], "k01": lines["k01"][:, 1:]})
    assert "k01 has 4 features" in pyhwr("train-codebooks", "--stream=2:2", "ark:bad", "books", ok=False).err


@pytest.mark.parametrize("weights", ["1,1,1", "x", "-1", "nan", "0,0"])
def test_bad_weights_are_refused(pyhwr, lines, weights):
    arguments = "other.mdl", "books", "ark:f.ark", "ark:ali", "0.mdl"
    assert (
        "--stream-weights" in pyhwr("init-discrete", f"--stream-weights={weights}", *arguments, ok=False).err
    )


def test_features_of_another_front_end_are_refused_by_name(pyhwr, lines):
    Path("frontend.json").write_text("{}")
    pyhwr("train-codebooks", "--stream=2-5:4", "scp:feats.scp", "books")
    pyhwr("init-discrete", "other.mdl", "books", "scp:feats.scp", "ark:ali", "0.mdl")
    assert load_model("0.mdl").frontend == FrontEnd()
    Path("frontend.json").write_text('{"step": 0.5}')
    assert "step=0.5" in pyhwr("quantize-feats", "books", "scp:feats.scp", "ark:q.ark", ok=False).err
