"""Forced alignment."""

from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import SPACE, Topology

if TYPE_CHECKING:
    from pyhwr.hmm.forward_backward import Beams, Scorer


class Span(NamedTuple):
    """The frames of a word or a character: from `start` up to, but not including, `stop`."""

    text: str
    start: int
    stop: int


def align(
    model: Model, features: np.ndarray, text: str, beam: float = 250.0, retry_beam: float = 1000.0
) -> tuple[np.ndarray, float]:
    """The best path through the text's HMMs, as (frames,) states, and its log-likelihood.

    A state is stored as 2 · state + 1 at its last frame and as 2 · state before, much like Kaldi's
    transition ids, so that the two letters of `ll` stay apart even if they have one state each.
    """
    from pyhwr.hmm.forward_backward import Beams

    frames = model.emission.prepare(features)
    return best_alignment(model.topology, model.emission.score, frames, text, Beams(beam, retry_beam))


def best_alignment(
    topology: Topology, score: "Scorer", frames: np.ndarray, text: str, beams: "Beams"
) -> tuple[np.ndarray, float]:
    """`align`, for frames that are prepared for `score`."""
    from pyhwr.hmm.forward_backward import forward_backward

    chain = topology.chain(text)
    occupation = forward_backward(topology, score, frames, chain, beams, True)
    durations = np.rint(occupation.durations).astype(int)
    alignment = 2 * np.repeat(chain, durations).astype(np.int32)
    alignment[durations.cumsum() - 1] += 1
    return alignment, occupation.log_likelihood


def states_of(alignment: np.ndarray, num_states: int) -> np.ndarray:
    states = alignment // 2
    if len(states) and not 0 <= states.min() <= states.max() < num_states:
        raise InputError("the alignment has states that the model lacks. Use the model that made it.")
    return states


def character_spans(topology: Topology, alignment: np.ndarray) -> list[Span]:
    states, leaving = states_of(alignment, topology.num_states), alignment % 2
    characters = topology.character_of_state[states]
    stops = np.flatnonzero((leaving == 1) & (states + 1 == topology.first_state[characters + 1])) + 1
    return [
        Span(topology.characters[characters[start]], int(start), int(stop))
        for start, stop in zip([0, *stops], stops, strict=False)
    ]


def word_spans(characters: list[Span]) -> list[Span]:
    """The runs of characters between spaces."""
    runs = [list(run) for gap, run in groupby(characters, lambda span: span.text == SPACE) if not gap]
    return [Span("".join(span.text for span in run), run[0].start, run[-1].stop) for run in runs]
