"""Files of each released format must go on loading. Add a fixture for a new version; never replace one."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from pyhwr.base.errors import InputError
from pyhwr.decoder import grammar_file
from pyhwr.decoder.decoder import Decoder, SearchOptions, frame_scores
from pyhwr.features import quantize
from pyhwr.features.extract import extract
from pyhwr.hmm import model_file
from pyhwr.ink.ink import Ink
from pyhwr.lattice.algorithms import best_path
from pyhwr.reader import bundle
from pyhwr.reader.layout.model import load_layout_model
from pyhwr.writers import background, embedding, profile

MODEL = Path(__file__).with_name("fixtures") / "version1.mdl"
PROFILE = MODEL.with_suffix(".profile")
FEATURES = np.linspace(-3, 5, 48, dtype=np.float32).reshape(2, 24)
RELEASED = {
    "version1.background": "780352b34831eec0",
    "version1.codebooks": "4e048f689479a3e8",
    "version1.grammar": "939d3fa1362d5c8e",
    "version1.hwr": "f8215431d98f3eba",
    "version1.mdl": "04c5c531cf1ccf17",
    "version1.profile": "f87b2234c8e305bc",
    "version1_discrete.mdl": "c559a50876e2fc98",
    "version2.profile": "7a53f0ba133135ab",
    "release1_english.profile": "14833a1deedcc0f8",
    "release1.interface": "85e46dfdc16eef4e",
    "release2.interface": "8cae4dc8bcffde43",
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_fixture_is_untouched(name):
    assert hashlib.sha256(MODEL.with_name(name).read_bytes()).hexdigest().startswith(RELEASED[name])


def assert_means(model, means):
    """The fixture standardises by (x - 1) / 2, and each state is one Gaussian with variance 4."""
    scores = model.emission.score(model.emission.prepare(FEATURES), np.arange(3))
    expected = np.column_stack([norm.logpdf((FEATURES - 1) / 2, mean, 2).sum(axis=1) for mean in means])
    np.testing.assert_allclose(scores, expected, rtol=1e-5)


def test_a_model_of_version_1():
    model = model_file.load_model(MODEL)
    assert model.topology.characters == (" ", "é") and model.frontend.step == 0.25
    assert model.topology.loop_prob.tolist() == [0.5, 0.25, 0.75]
    assert_means(model, [0, 1, 2])


def test_a_profile_of_version_1():
    writer = profile.Profile.load(PROFILE)
    assert_means(writer.apply(model_file.load_model(MODEL)), [1.5, 2.5, 3.5])
    (match,) = writer.background.rank({writer.name: writer.writer_gmm}, [np.ones((5, 24), np.float32)])
    assert match == ("Synthetic writer", pytest.approx(12, rel=1e-5), pytest.approx(6, rel=1e-5))


def test_a_profile_of_version_2_holds_its_ink():
    writer = profile.Profile.load(PROFILE.with_stem("version2"))
    assert_means(writer.apply(model_file.load_model(MODEL)), [1.5, 2.5, 3.5])
    ((ink, text),) = writer.enrolled
    assert ([stroke.tolist() for stroke in ink.strokes], text) == ([[[0, 0], [1, 2]], [[3, 1]]], "é é")


def test_a_profile_of_version_3_changes_a_network():
    writer, model = (
        profile.Profile.load(PROFILE.with_stem("version3")),
        model_file.load_model(MODEL.with_suffix(".hwr")),
    )
    before, after = (each.emission.weights["stem.bias"] for each in (model, writer.apply(model)))
    np.testing.assert_allclose(after - before, 0.5, atol=1e-6)
    assert writer.hands["0123456789abcdef"].total.tolist() == [0.5, -1] and len(writer.enrolled) == 1


def test_a_writer_model_of_version_1_gives_the_vector_that_it_first_gave():
    """Profiles store such vectors, so the features must stay as they are too."""
    model, turn = embedding.load_writer_model(MODEL.with_suffix(".writers")), np.linspace(0, 6 * np.pi, 90)
    vector, points = model.vector(
        Ink.from_strokes([np.column_stack([0.4 * turn + np.sin(turn), -np.cos(turn)])])
    )
    np.testing.assert_allclose(vector, [0.972, -0.235], atol=1e-3)
    assert (points, model.scoring.turn_cost) == (71, 1.25)


def test_a_layout_model_of_version_2():
    model = load_layout_model(MODEL.with_name("version2.layout"))
    assert (model.headings, model.thresholds.word_gap, model.weights["kinds/bias"][12]) == (
        {"bias": -1.5},
        2.25,
        12,
    )


def test_a_background_of_version_1():
    loaded = background.load_background(MODEL.with_suffix(".background"))
    assert loaded.fingerprint == profile.Profile.load(PROFILE).background.fingerprint


def test_codebooks_and_a_discrete_model_of_version_1():
    quantizer, frontend = quantize.load_codebooks(MODEL.with_suffix(".codebooks"))
    assert quantizer(FEATURES).tolist() == [[0, 1], [1, 0]] and frontend.speed
    emission = model_file.load_model(MODEL.with_name("version1_discrete.mdl")).emission
    expected = np.log([[0.25, 0.5], [0.75, 0.5]]) + 0.5 * np.log([[0.25, 0.125], [0.5, 0.125]])
    for frames in (FEATURES, quantizer.tagged(FEATURES)):
        np.testing.assert_allclose(frame_scores(emission, frames), expected, rtol=1e-5)


def decoded(decoder, text):
    """The tokens and the graph cost for scores that leave no doubt, with one state a character."""
    states = [" aé".index(character) for character in text]
    lattice = decoder.decode(np.where(np.eye(3)[states], 0, -500).astype(np.float32))
    path = best_path(lattice, decoder.options.scales)
    return [decoder.grammar.symbols[word] for word in lattice.words_on(path)], lattice.graph_cost[path].sum()


def test_a_recogniser_and_a_graph_of_version_1():
    packed = bundle.load_bundle(MODEL.with_suffix(".hwr"))
    assert packed.search == SearchOptions(0.5, 0.25, 12, 6, 300) and packed.background
    assert decoded(packed.decoder(), "aé éa") == (["a￭", "￭é", "éa"], pytest.approx(8.6295, abs=1e-3))
    graph = Decoder(
        packed.model.topology, grammar_file.load_grammar(MODEL.with_suffix(".grammar")), packed.search
    )
    for decoder in (packed.decoder(), graph):
        assert decoded(decoder, "a éa") == (["a", "éa"], pytest.approx(-np.log(0.375 * 0.6875 * 0.625)))


def test_a_recogniser_of_version_2_and_a_language_pack():
    packed = bundle.load_bundle(stored := MODEL.with_name("version2.hwr"))
    assert [(pack.code, pack.prior) for pack in packed.packs] == [("xx", 1), ("yy", 0.25)]
    assert (packed.tuning.sizes, packed.tuning.runs_on) == ("cramped", 0.5) and packed.background
    assert packed.calibration.pack()["misfit"] == 3 and bundle.load_fragments(stored) == ["→", "5 €"]
    assert decoded(packed.decoder(), "aé éa") == (["a￭", "￭é", "éa"], pytest.approx(8.6295, abs=1e-3))
    [pack] = packed.packs_for([str(MODEL.with_suffix(".pack"))])
    assert (pack.code, pack.unknown_cost) == ("yy", 9)
    assert decoded(packed.decoder(pack=pack), "aé éa") == decoded(
        packed.decoder(pack=packed.packs[1]), "aé éa"
    )


def test_a_network_of_version_1_scores_ink_as_pytorch_did():
    """This holds the front end too, since a stored model needs the same features for good."""
    model, turn = bundle.load_bundle(MODEL.with_suffix(".hwr")).model, np.linspace(0, 6 * np.pi, 90)
    ink = Ink.from_strokes([np.column_stack([0.4 * turn + np.sin(turn), -np.cos(turn)]), [[9, 2], [9.3, -1]]])
    features = extract(ink, model.frontend).matrix
    standard = model.emission.standardizer  # it was fitted to this ink
    np.testing.assert_allclose(
        [features.mean(0), features.std(0)], [standard.mean, standard.deviation], atol=1e-3
    )
    expected = [[-3.537, -6.753, -0.031], [-4.530, -7.615, -0.011], [-4.679, -7.359, -0.010]]
    np.testing.assert_allclose(frame_scores(model.emission, features)[[0, 9, 17]], expected, atol=0.005)
    assert model.emission.adaptable().num_states == 3


@pytest.mark.parametrize(
    ("kind", "load"),
    [
        (model_file.FORMAT, model_file.load_model),
        (profile.FORMAT, profile.Profile.load),
        (background.FORMAT, background.load_background),
        (quantize.FORMAT, quantize.load_codebooks),
        (grammar_file.FORMAT, grammar_file.load_grammar),
        (model_file.RECOGNIZER_FORMAT, bundle.load_bundle),
    ],
)
def test_an_unknown_version_says_what_to_do(kind, load, tmp_path):
    replace(kind, version=99).save(tmp_path / "newer", {}, {})
    with pytest.raises(InputError, match=r"newer: has .* version 99.*Upgrade pyhwr"):
        load(tmp_path / "newer")
