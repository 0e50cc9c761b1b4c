import contextlib
import random
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from pyhwr.base.errors import InputError
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.quantize import Codebook, Quantizer
from pyhwr.features.standardize import Standardizer
from pyhwr.formats.mmf_reader import MmfReader
from pyhwr.formats.mmf_writer import format_hmm
from pyhwr.hmm.discrete import DiscreteEmission
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.mmf import export_model, import_model
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import load_model, save_model
from pyhwr.hmm.topology import Topology
from tests.formats.test_fuzz import mutate

RNG = np.random.default_rng(0)
TOPOLOGY = Topology(tuple('a "1é-'), np.array([2, 1, 1, 1, 1, 1]), RNG.uniform(0.1, 0.9, 7))
STANDARDIZER = Standardizer(np.array([100, -3, 0.0]), np.array([20, 0.01, 1.0]))
FEATURES = RNG.normal(STANDARDIZER.mean, STANDARDIZER.deviation, (20, 3))
GAUSSIANS = GaussianEmission(
    STANDARDIZER,
    np.array([0, 2, 3, 4, 5, 6, 7, 10]),
    np.array([0.3, 0.7, 1, 1, 1, 1, 1, 0.2, 0.3, 0.5]),
    RNG.normal(size=(10, 3)).astype(np.float32),
    RNG.uniform(0.1, 2, (10, 3)).astype(np.float32),
)
FOREIGN = """~o <VecSize> 1 <MFCC_0>
~v "v" <Variance> 1 4.0
~s "shared" <NumMixes> 3 <Mixture> 1 0.25 <Mean> 1 1 ~v "v" <Mixture> 3 0.75 <Mean> 1 -1 ~v "v"
~t "t" <TransP> 4 0 1 0 0  0 .6 .4 0  0 0 .5 .5  0 0 0 0
~h "comma" <BeginHMM> <NumStates> 4 <State> 2 ~s "shared" <State> 3 <Mean> 1 7 ~v "v" ~t "t" <EndHMM>
~h x <BeginHMM> <NumStates> 4 <State> 2 ~s "shared" <State> 3 ~s "shared" ~t "t" <EndHMM>
"""
FOREIGN_DISCRETE = """~o <Discrete> <StreamInfo> 2 1 1
~h a <BeginHMM> <NumStates> 4
<State> 2 <NumMixes> 4 2 <SWeights> 2 1 0.5 <Stream> 1 <DProb> 3288*4 <Stream> 2 <DProb> 0 32767
<State> 3 <NumMixes> 4 2 <SWeights> 2 1 0.50 <Stream> 1 <DProb> 1644 4250*3 <Stream> 2 <DProb> 1644*2
<TransP> 4 0 1 0 0  0 .6 .4 0  0 0 .5 .5  0 0 0 0 <EndHMM>
"""


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scores(emission, features=FEATURES):
    return emission.score(emission.prepare(features), np.arange(emission.num_states))


def round_trip(pyhwr, emission):
    save_model(Model(FrontEnd(), TOPOLOGY, emission), "a.mdl")
    pyhwr("model-to-htk", "a.mdl", "htk")
    pyhwr("htk-to-model", "--like=a.mdl", "htk/hmmdefs", "b.mdl")
    back = load_model("b.mdl")
    assert back.frontend == FrontEnd() and back.topology.characters == TOPOLOGY.characters
    assert back.topology.sizes.tolist() == TOPOLOGY.sizes.tolist()
    np.testing.assert_allclose(back.topology.loop_prob, TOPOLOGY.loop_prob, rtol=1e-8)
    return back.emission


def test_a_round_trip_keeps_gaussian_likelihoods(pyhwr):
    np.testing.assert_allclose(scores(round_trip(pyhwr, GAUSSIANS)), scores(GAUSSIANS), atol=1e-4)


def test_a_round_trip_keeps_discrete_likelihoods(pyhwr):
    centres = RNG.normal(size=(600, 3)).astype(np.float32)
    books = Codebook(np.array([0]), centres[:5, :1]), Codebook(np.array([1, 2]), centres[:, 1:])
    probs = np.vstack([RNG.dirichlet(np.full(5, 2), 7).T, np.full((600, 7), 1 / 600)])
    sizes, weights = np.array([5, 600]), np.array([1, 0.5])
    emission = DiscreteEmission(Quantizer(STANDARDIZER, books), sizes, weights, np.log(probs, dtype="f4"))
    half_a_step = 0.5 / 2371.8 * weights.sum()
    np.testing.assert_allclose(scores(round_trip(pyhwr, emission)), scores(emission), atol=half_a_step)
    assert "<DPROB>\n 15172*255 15172*255 15172*90\n" in Path("htk/hmmdefs").read_text()
    Path("other").write_text(FOREIGN_DISCRETE)
    assert "codebooks have" in pyhwr("htk-to-model", "--like=a.mdl", "other", "c.mdl", ok=False).err


def test_a_foreign_discrete_model_and_htks_floor(caplog):
    Path("mmf").write_text(FOREIGN_DISCRETE)
    model = import_model([Path("mmf")], {})
    expected = [[1 / 4, 1 / 2 * 0.5**0.5], [1 / 4 * 1e-6**0.5, 1 / 6 * 0.5**0.5]]
    np.testing.assert_allclose(
        np.exp(scores(model.emission, np.array([[0, 0], [3, 1]]))), expected, rtol=1e-3
    )
    model.emission.log_probs[0, 0] = -20
    export_model(model, Path())
    assert "Raised 1 of 12" in caplog.text and "32766 3288*3" in Path("hmmdefs").read_text()
    Path("mmf").write_text(FOREIGN_DISCRETE.replace("0.50", "2"))
    with pytest.raises(InputError, match="state 3 of the HMM a has stream weights of its own"):
        import_model([Path("mmf")], {})


def test_the_file_scores_raw_features_by_htks_formula():
    export_model(Model(None, TOPOLOGY, GAUSSIANS), Path())
    expected = []
    for state in Path("hmmdefs").read_text().split("<STATE>")[1:]:
        terms = []
        component = r"(?:<MIXTURE> \d+ (\S+)\n)?<MEAN> 3\n(.*)\n<VARIANCE> 3\n(.*)\n<GCONST> (\S+)"
        for weight, mean, variance, gconst in re.findall(component, state):
            distance = (FEATURES - np.array(mean.split(), float)) ** 2 / np.array(variance.split(), float)
            terms.append(np.log(float(weight or 1)) - (float(gconst) + distance.sum(axis=1)) / 2)
        expected.append(logsumexp(terms, axis=0) + np.log(STANDARDIZER.deviation).sum())
    np.testing.assert_allclose(scores(GAUSSIANS), np.transpose(expected), atol=1e-3)


def test_the_list_and_the_dictionary(pyhwr):
    save_model(Model(None, TOPOLOGY, GAUSSIANS), "a.mdl")
    Path("words").write_text('<s> 1\naé 2\n"￭ 3\nzoo 4\n', encoding="utf-8")
    assert "zoo" in pyhwr("model-to-htk", "--words=words", "a.mdl", ".").err
    assert Path("hmmlist").read_text().split() == ["a", "sp", "U0022", "U0031", "U00E9", "U002D"]
    assert Path("dict").read_text().splitlines() == [
        r'"\"" U0022',
        r'"\"\357\277\255" U0022',
        '"-" U002D',
        '"1" U0031',
        "<space> sp",
        "a a",
        r"a\303\251 a U00E9",
        r"a\303\251 a U00E9 sp",
        r"\303\251 U00E9",
    ]
    pyhwr("htk-to-model", "--dict=dict", "hmmdefs", "b.mdl")
    assert load_model("b.mdl").topology.characters == TOPOLOGY.characters


def test_a_foreign_model_with_macros_in_another_file(pyhwr):
    macros, _, models = FOREIGN.partition("~h")
    Path("macros").write_text(macros)
    Path("hmmdefs").write_text(f"~h{models}", "utf-16", newline="\r\n")
    Path("dict").write_text(", [,] comma\n\nxx x x\n")
    assert "not a pyhwr model" in pyhwr("htk-to-model", "macros", "hmmdefs", ok=False).err
    assert "the HMM comma names no character" in pyhwr("htk-to-model", "macros", "hmmdefs", "m", ok=False).err
    pyhwr("htk-to-model", "--dict=dict", "macros", "hmmdefs", "m")
    model, x = load_model("m"), np.linspace(-3, 9, 5)
    assert model.topology.characters == (",", "x")
    assert model.topology.loop_prob.tolist() == [0.6, 0.5, 0.6, 0.5]
    shared = np.log(0.25 * norm.pdf(x, 1, 2) + 0.75 * norm.pdf(x, -1, 2))
    found = scores(model.emission, x[:, None]) - np.log(model.emission.standardizer.deviation)
    np.testing.assert_allclose(found.T, [shared, norm.logpdf(x, 7, 2), shared, shared], atol=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0 .6 .4 0", "0 .6 .3 .1", "the HMM comma skips from state 2 to 4"),
        ("0 0 .5 .5", "0 .1 .4 .5", "the HMM x goes back from state 3 to 2"),
        ("4 0 1 0 0", "4 0 .5 0 .5", "tee model"),
        ("0 .6 .4 0", "0 1 0 0", "never leaves state 2"),
        ("0 .6 .4 0", "0 .6 .6 0", "do not add up"),
        ("<MFCC_0>", "<FullC>", "line 1: <FULLC>: pyhwr has no full covariances"),
        ('7 ~v "v"', "7 <InvCovar> 1 1", "line 5, ~h comma: <INVCOVAR>"),
        ("<Mean> 1 7", "<TMix> a 1", "tied mixtures"),
        ("<Mean> 1 7", "<SWeights> 1 0.5 <Mean> 1 7", "state 3 of the HMM comma has several streams or a"),
        ("<Mean> 1 7", "<Mean> 2000000000 7", "followed by 1 numbers"),
        ("4.0", "0", "not positive"),
        ('~v "v" <Var', '~v "w" <Var', "~v v is not defined"),
        ("~h x", "~h comma", "defined twice"),
        ("~h x", "~h U002C", "both stand for ','"),
        ("<VecSize> 1", ":\x06\0\x01", "binary MMF"),
    ],
)
def test_what_we_cannot_hold_is_refused_by_name(old, new, cause):
    Path("mmf").write_text(FOREIGN.replace(old, new))
    with pytest.raises(InputError, match=f"^mmf.*{cause}"):
        import_model([Path("mmf")], {"comma": ","})


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("text", [FOREIGN, FOREIGN_DISCRETE], ids=["gaussian", "discrete"])
def test_damage_is_survived(text):
    rng = random.Random(0)
    for _ in range(300):
        Path("mmf").write_bytes(mutate(text.encode(), rng))
        with contextlib.suppress(InputError):
            assert import_model([Path("mmf")], {"comma": ","}).emission.num_states in (2, 4)


def test_models_that_htk_wrote(samples):
    paths = [samples / f"htk/mmf/pizza_hmm15_{name}" for name in ("macros", "hmmdefs")]
    with pytest.raises(InputError, match=r"the HMM sp is a tee model.*the HMM sil skips from state 2 to 4"):
        import_model(paths, {})
    reader = MmfReader()
    for path in paths:
        reader.read(path)
    assert len(reader.hmms) == 47 and reader.hmms["sp"].states[0] is reader.hmms["sil"].states[1]
    written = "".join(piece for name, hmm in reader.hmms.items() for piece in format_hmm(name, hmm))
    ours, htks = (
        np.array(re.findall(r"<GCONST> (\S+)", text), float) for text in (written, paths[1].read_text())
    )
    assert np.abs(ours[:, None] - htks).min(axis=1).max() < 1e-3


def test_a_self_loop_of_zero_is_floored(caplog):
    Path("mmf").write_text(FOREIGN.replace("0 .6 .4 0", "0 0 1 0"))
    assert import_model([Path("mmf")], {"comma": ","}).topology.loop_prob.tolist() == [1e-5, 0.5, 1e-5, 0.5]
    assert "Raised 2 self-loop" in caplog.text
