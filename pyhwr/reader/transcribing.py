"""Readings that are sure enough to stand in for a transcript, when a writer is enrolled."""

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder
from pyhwr.hmm.model import Model
from pyhwr.ink.ink import Ink
from pyhwr.lattice.algorithms import best_path
from pyhwr.reader.confidence import Calibration, word_evidence
from pyhwr.reader.reading import Reading, read_line

LEAST_CONFIDENCE = 0.7  # the mean over a line's words


def _confident_text(reading: Reading, decoder: Decoder, calibration: Calibration | None) -> str:
    evidence = word_evidence(reading, decoder)
    confidences = calibration(evidence) if calibration else evidence[:, 0]
    if not len(confidences) or confidences.mean() < LEAST_CONFIDENCE:
        raise InputError("it has no transcript, and the model is unsure of what it says.")
    return decoder.grammar.text(reading.lattice.words_on(reading.path))


def transcribe(model: Model, decoder: Decoder, calibration: Calibration | None, ink: Ink) -> str:
    """The text of one upright line. Raises InputError unless its words' confidences are high."""
    return _confident_text(read_line(ink, model, decoder), decoder, calibration)


def transcribe_scores(decoder: Decoder, scores: np.ndarray) -> str:
    """As `transcribe`, from (frames, states) log-likelihoods, for experiments that keep only features."""
    lattice = decoder.decode(scores)
    reading = Reading(lattice, best_path(lattice, decoder.options.scales), 0.0, np.zeros(0, int), scores)
    return _confident_text(reading, decoder, None)
