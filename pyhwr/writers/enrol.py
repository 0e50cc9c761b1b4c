"""From a writer's ink to a profile."""

import logging
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder, frame_scores
from pyhwr.features.extract import extract
from pyhwr.hmm.adapt import TAU, TranscribedLine, adapt, check_fit, choose_tau, gaussians_of
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import fingerprint
from pyhwr.ink.ink import Ink
from pyhwr.lattice.algorithms import best_path, confidences
from pyhwr.lattice.lattice import EPSILON, Lattice
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.scoring.tuning import best_path_text
from pyhwr.writers.background import Background
from pyhwr.writers.options import Method
from pyhwr.writers.profile import EnrolledLine, Profile, tidy_name

MIN_FRAMES = 20  # of a line: about two letters
MIN_TOTAL_FRAMES = 150  # of a writer: about three words
MAX_LINES = 5000
CONFIDENT = 0.7  # mean confidence of a line's words, for it to serve as its own transcript
_HELD_OUT = 4  # every fourth line chooses τ, if there are two such lines

log = logging.getLogger(__name__)


class Sample(NamedTuple):
    """One written line. `label` is what messages call it; `text` and `writer` are empty if unknown."""

    label: str
    ink: Ink
    text: str = ""
    writer: str = ""


def features_for(model: Model, ink: Ink) -> np.ndarray:
    if model.frontend is None:
        raise InputError("the model has no front end, so it cannot read ink. Use one that pyhwr trained.")
    return extract(ink, model.frontend).matrix


def confident_text(decoder: Decoder, lattice: Lattice) -> str:
    """The first pass's reading of a line, if it can be trusted."""
    scales = decoder.options.scales
    path = best_path(lattice, scales)
    sure = confidences(lattice, scales, path)[lattice.word[path] != EPSILON]
    if not len(sure) or sure.mean() < CONFIDENT:
        raise InputError("it has no transcript, and the model is unsure of what it says.")
    return best_path_text(decoder.grammar.symbols)(lattice, scales)


def example_of(model: Model, features: np.ndarray, text: str, decoder: Decoder | None) -> TranscribedLine:
    """A line to adapt to, with its transcript or else its reading. InputError says why it will not do."""
    scores = frame_scores(model.emission, features)
    if text:
        text = normalize_spacing(text)
    elif decoder:
        text = confident_text(decoder, decoder.decode(scores))
    else:
        raise InputError("it has no transcript, and there is no graph to read it with. Give --graph.")
    check_fit(model, scores, text)
    return TranscribedLine(features, text)


def enrol(
    name: str,
    samples: Iterable[Sample],
    model: Model,
    background: Background,
    decoder: Decoder | None = None,
    method: Method = Method.full,
    tau: float | None = None,
    keep_ink: bool = True,
) -> Profile:
    """Lines without a transcript are read by `decoder`. Those that cannot be used are named in the log."""
    name, samples = tidy_name(name), list(samples)
    gaussians_of(model)  # a model that cannot be adapted is refused before any work
    if len(samples) > MAX_LINES:
        raise InputError(f"{name!r} has more than the limit of {MAX_LINES:,} lines. Enrol with fewer.")
    points, examples, enrolled = [], [], []
    for label, ink, text, _ in samples:
        try:
            features = features_for(model, ink)
            if len(features) < MIN_FRAMES:
                raise InputError("it has too little ink.")
            points.append(background.frames(ink))  # identification needs no transcript
            examples.append(example_of(model, features, text, decoder))
            enrolled.append(EnrolledLine(ink, examples[-1].text))
        except InputError as error:
            log.warning("%s is skipped: %s", label, error)
    if sum(len(example.features) for example in examples) < MIN_TOTAL_FRAMES:
        raise InputError(
            f"{name!r} is not enrolled: {len(examples)} of {len(samples)} lines can be used, which is too "
            "little ink. Give a full line at least, and better a page."
        )
    if tau is None:
        held_out = examples[_HELD_OUT - 1 :: _HELD_OUT]
        rest = [example for number, example in enumerate(examples, 1) if number % _HELD_OUT]
        tau = choose_tau(model, rest, held_out, method.steps) if len(held_out) > 1 else TAU
    adaptation = adapt(model, examples, method.steps, tau)
    gmm = background.writer_gmm(points)
    kept = tuple(enrolled) if keep_ink else ()
    return Profile(name, fingerprint(model), background, gmm, adaptation, method, tau, len(examples), kept)
