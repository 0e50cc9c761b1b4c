"""The public names give what the commands give."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pyhwr as api
from pyhwr.features.standardize import Standardizer
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import save_model
from pyhwr.lm.arpa import write_arpa
from tests.decoder import test_decoder as hmms
from tests.decoder.test_ctc import LETTERS, language_model, spikes
from tests.recipes.corpus import write_inkml

TEXT = "please bring the map"


@pytest.fixture(scope="module")
def ink(tmp_path_factory):
    write_inkml(path := tmp_path_factory.mktemp("ink") / "line.inkml", [TEXT])
    return api.read_ink(path)


@pytest.fixture(scope="module")
def model():
    return api.Model.load()


def test_every_name_loads_and_none_before_it_is_used():
    assert all(getattr(api, name).__name__ == name for name in dir(api))
    subprocess.run([sys.executable, "-c", "import sys, pyhwr; assert 'numpy' not in sys.modules"], check=True)


@pytest.mark.parametrize("frontend", ["baseline", "any_ink", "subpart"])
def test_features_are_the_commands_and_know_their_place(pyhwr, ink, tmp_path, frontend):
    spiked = ink.xy.copy()
    spiked[ink.starts[1] // 2, 1] += 5 * np.ptp(ink.xy[:, 1])  # a point that normalisation drops
    timed = api.Ink(spiked, ink.starts, np.arange(len(spiked)) ** 1.1)
    with api.TableWriter(f"ark:{tmp_path}/ink") as writer:
        writer["line"] = timed.to_matrix()
    pyhwr("compute-ink-feats", f"--frontend={frontend}", f"ark:{tmp_path}/ink", f"ark:{tmp_path}/feats")
    features = api.compute_features(timed, frontend)
    np.testing.assert_array_equal(features, dict(api.read_table(f"ark:{tmp_path}/feats"))["line"])
    assert features.matrix.shape == (len(features.xy), len(features.names))
    drawn, step = (
        features.stroke >= 0,
        np.hypot(*np.diff(ink.xy, axis=0).T)[np.diff(ink.stroke_of_point) == 0].max(),
    )
    assert np.hypot(*(features.xy - ink.xy[features.point])[drawn].T).max() <= step
    assert (ink.stroke_of_point[features.point] == features.stroke)[drawn].all()


def test_the_shipped_model_scores_aligns_and_decodes(ink, model):
    features = api.compute_features(ink, model.frontend)
    scores, alignment = model.score(features), model.align(features.matrix.tolist(), TEXT)
    assert scores.shape == (len(alignment.states), len(model.states))
    assert [word.text for word in alignment.words] == TEXT.split()
    assert all(model.states[alignment.states[span.start]] == span.text for span in alignment.characters)
    assert api.Decoder(model).decode(scores).text == TEXT


def test_a_plain_model_decodes_with_and_without_an_lm(tmp_path):
    emission = GaussianEmission.flat(Standardizer(np.zeros(1), np.ones(1)), hmms.TOPOLOGY.num_states)
    save_model(Model(None, hmms.TOPOLOGY, emission), tmp_path / "model")
    write_arpa(hmms.language_model(3), tmp_path / "lm.arpa")
    model, scores = api.Model.load(tmp_path / "model"), hmms.scores_of("a ccc, b")
    assert api.Decoder(model).decode(scores).text == "a ccc, b"
    assert api.Decoder(model, tmp_path / "lm.arpa").decode(scores).text != "a ccc, b"
    lattice = api.Decoder(model, tmp_path / "lm.arpa", words=["ccc"], acoustic_scale=0.5).decode(scores)
    assert (lattice.text, lattice.acoustic_scale) == ("a ccc, b", 0.5)


def test_a_ctc_lattice_knows_its_lm_and_threads_share_a_decoder(tmp_path):
    first, second = (language_model(tmp_path, [text] * 3) for text in ("the cat", "the cot"))
    assert (first.order, "cat" in first, "cot" in first) == (2, True, False)
    assert first.perplexity(["the cat"]) == pytest.approx(np.exp(-first.log_prob("the cat") / 3))
    decoder = api.Decoder(LETTERS, language_model(tmp_path, ["the cat"] * 3 + ["the cot"]))
    with ThreadPoolExecutor(2) as pool:
        lattices = list(pool.map(decoder.decode, [spikes(*"the c", {"a": 0.5, "o": 0.5}, "t").tolist()] * 8))
    assert {lattice.text for lattice in lattices} == {"the cat"}
    rescored = lattices[0].rescore(second).best_path()
    assert (rescored.text, rescored.graph_cost) == (
        "the cot",
        pytest.approx(-second.log_prob("the cot"), abs=1e-3),
    )


def test_a_tensor_with_gradients_is_taken():
    torch = pytest.importorskip("torch")
    scores = torch.tensor(spikes(*"a , b"), dtype=torch.bfloat16, requires_grad=True)
    assert api.Decoder(LETTERS).decode(scores).text == "a , b"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda ink, model: api.read_ink("no such.inkml"), "no such.inkml"),
        (lambda ink, model: api.Model.load("no such.mdl"), "no such.mdl"),
        (lambda ink, model: api.LanguageModel.load("no such.arpa"), "no such.arpa"),
        (lambda ink, model: api.Decoder(LETTERS, "no such.arpa"), "no such.arpa"),
        (lambda ink, model: api.Decoder(LETTERS, alpha=0.5), "There are: lm_weight"),
        (lambda ink, model: api.Decoder(LETTERS, beam=float("nan")), "beam is a number"),
        (lambda ink, model: api.Decoder(["a", "b"]), "no blank"),
        (lambda ink, model: api.Decoder(LETTERS).decode([[1.0], [1.0, 2.0]]), "not a matrix"),
        (lambda ink, model: api.compute_features(ink.strokes), "from_strokes"),
        (lambda ink, model: model.score(api.compute_features(ink)), "model.frontend"),
        (lambda ink, model: model.score(np.zeros((9, 3))), "3"),
        (lambda ink, model: model.align(api.compute_features(ink, model.frontend), "map 中"), "中"),
    ],
)
def test_bad_input_is_an_input_error(ink, model, call, cause):
    with pytest.raises(api.InputError, match=cause):
        call(ink, model)
