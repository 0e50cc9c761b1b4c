"""What the benchmarks work on: a recipe's trained system, or a synthetic one."""

from ast import literal_eval
from dataclasses import asdict, dataclass
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from pyhwr.base.files import write_text
from pyhwr.cli.main import read_config
from pyhwr.data.synthetic import synthetic_lines
from pyhwr.decoder.decoder import SearchOptions
from pyhwr.features.standardize import Standardizer
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed, write_keyed
from pyhwr.formats.tables import read_table, write_table
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import load_model, save_model
from pyhwr.hmm.topology import Topology
from pyhwr.ink.ink import Ink
from pyhwr.lm.arpa import read_arpa, write_arpa
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.ngram import NgramModel
from pyhwr.lm.tokens import normalize_spacing, tokenize

TRAINING_LINES, TEST_LINES, DIMENSION = 1500, 300, 24
ROOT = Path(__file__).parents[2]
SEARCH_SETTINGS = ROOT / "recipes/conf/gmm_closed.conf"


class Line(NamedTuple):
    text: str
    features: np.ndarray


@dataclass(frozen=True)
class System:
    name: str
    model: Model
    bigram: NgramModel
    search: SearchOptions
    train: list[Line]
    test: list[Line]
    ink: list[Ink]  # empty in a synthetic system
    lattices: list[Path]  # as is this


def recipe_search():
    settings = dict(option.removeprefix("--").split("=") for option in read_config(SEARCH_SETTINGS))
    return SearchOptions(**{name.replace("-", "_"): literal_eval(value) for name, value in settings.items()})


def _at_even_steps(data, table, count):
    """Transcripts and matrices from all through a data directory, so that many writers take part."""
    texts = read_keyed(data / "text")
    chosen = set([*texts][:: max(len(texts) // count, 1)][:count])
    return [
        (normalize_spacing(texts[key]), m)
        for key, m in read_table(f"scp:{data / table}", MATRIX)
        if key in chosen
    ]


def trained_system(work):
    """The baseline that recipes/iamondb/run.sh leaves in its work folder."""
    train, valid = work / "feats/baseline/train", work / "feats/baseline/valid1"
    return System(
        "IAM-OnDB",
        load_model(work / "exp/gmm"),
        read_arpa(work / "lm/closed.arpa", 2),
        recipe_search(),
        [Line(*line) for line in _at_even_steps(train, "feats.scp", TRAINING_LINES)],
        [Line(*line) for line in _at_even_steps(valid, "feats.scp", TEST_LINES)],
        [Ink.from_matrix(matrix) for _, matrix in _at_even_steps(valid, "ink.scp", TEST_LINES)],
        sorted(work.glob("exp/gmm/decode_valid?_closed/lat.*.gz")),
    )


def synthetic_ink(texts):
    return [line.ink for line in synthetic_lines([*texts])]


def _random_model(random, characters, gaussians, separation):
    sizes = random.integers(5, 13, len(characters))
    states, shape = sizes.sum(), (sizes.sum() * gaussians, DIMENSION)
    centres = random.normal(0, separation, (states, DIMENSION)).repeat(gaussians, axis=0)
    emission = GaussianEmission(
        Standardizer(np.zeros(DIMENSION), np.ones(DIMENSION)),
        gaussians * np.arange(states + 1),
        random.dirichlet(np.full(gaussians, 5), states).ravel(),
        centres + random.normal(0, separation, shape),
        random.uniform(0.5, 1.5, shape),
    )
    return Model(None, Topology(characters, sizes, random.uniform(0.4, 0.6, states)), emission)


def _sampled(random, model, text):
    """Frames from the model's own Gaussians."""
    emission, topology = model.emission, model.topology
    chain = topology.chain(text)
    states = chain.repeat(random.geometric(1 - topology.loop_prob[chain]))
    rows = emission.offsets[states] + random.integers(emission.sizes[states])
    return Line(
        text, random.normal(emission.means[rows], np.sqrt(emission.variances[rows])).astype(np.float32)
    )


def synthetic_system(words=2000, gaussians=32, separation=1.0, train=TRAINING_LINES, test=TEST_LINES):
    """Random mixtures, and made-up words with Zipf's frequencies and every kind of glued punctuation.

    `separation` is the spread of the means. At 1, a frame's best state beats the median one by 28 in
    log-likelihood; in the IAM-OnDB baseline it is 33. That gap decides how much a beam prunes.
    """
    random = np.random.default_rng(0)
    spellings = ["".join(random.choice([*ascii_lowercase], random.integers(1, 8))) for _ in range(words)]
    frequencies = 1 / np.arange(1, words + 1)
    forms = np.array(["{} "] * 12 + ["{}, ", "{}. ", "{}-", '"{}" ', "({}) "])
    shape = (5 * words + train + test, 6)
    chosen = random.choice(spellings, shape, p=frequencies / frequencies.sum())
    texts = [
        normalize_spacing("".join(form).format(*row))
        for form, row in zip(random.choice(forms, shape), chosen, strict=True)
    ]
    model = _random_model(random, tuple(sorted(set("".join(texts)))), gaussians, separation)
    lines = [_sampled(random, model, text) for text in texts[: train + test]]
    tokens = [tokenize(text) for text in texts]
    bigram = estimate(tokens[train + test :], 2, sorted({token for line in tokens for token in line}))
    return System("synthetic", model, bigram, recipe_search(), lines[:train], lines[train:], [], [])


def write_lines(folder, lines):
    """A data directory with features, by one writer."""
    keyed = {f"{number:06}": line for number, line in enumerate(lines)}
    folder.mkdir(exist_ok=True)
    write_keyed(folder / "text", {key: line.text for key, line in keyed.items()})
    write_keyed(folder / "utt2spk", dict.fromkeys(keyed, "0"))
    with write_table(f"ark,scp:{folder}/feats.ark,{folder}/feats.scp", MATRIX) as write:
        for key, line in keyed.items():
            write(key, line.features)


def write_system(system, folder):
    """The model, the bigram and the search settings, as files."""
    save_model(system.model, folder / "model")
    write_arpa(system.bigram, folder / "lm.arpa")
    options = (f"--{name.replace('_', '-')}={value}\n" for name, value in asdict(system.search).items())
    write_text(folder / "search.conf", "".join(options))
