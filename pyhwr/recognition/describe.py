"""From a line's lattice to its words, with their confidences and their ink."""

from itertools import pairwise

import numpy as np

from pyhwr.ink.document import Page
from pyhwr.lattice.algorithms import nbest
from pyhwr.lm.tokens import detokenize
from pyhwr.recognition.confidence import Calibration, word_arcs, word_evidence
from pyhwr.recognition.reading import Reading
from pyhwr.recognition.result import Line, Word
from pyhwr.search.decoder import Decoder

ALTERNATIVES = 4
_SLACK = 10  # rows; a network with a sequence criterion may place a gap this far from where it is


def _pen_lifts(row_strokes: np.ndarray) -> np.ndarray:
    """(lifts, 2) the first row of each pen-up move, and the row after it."""
    return np.flatnonzero(np.diff(row_strokes < 0, prepend=False, append=False)).reshape(-1, 2)


def _border(lifts: np.ndarray, start: int, stop: int) -> float:
    """The row between two words: in the pen-up move that fills most of their gap's surroundings, if any."""
    overlap = np.minimum(lifts[:, 1], stop + _SLACK) - np.maximum(lifts[:, 0], start - _SLACK)
    return float(lifts[overlap.argmax()].mean() if (overlap > 0).any() else (start + stop) / 2)


def describe(
    reading: Reading,
    ink: Page,
    page: int,
    decoder: Decoder,
    subsampling: int,
    calibration: Calibration | None = None,
) -> Line:
    """`ink` is the line in the input's coordinates, with the input's stroke numbers.

    Without `calibration`, a word's confidence is its lattice posterior.
    """
    lattice, symbols, scales = reading.lattice, decoder.grammar.symbols, decoder.options.scales
    # A known word can be spelled out as well, so distinct token sequences may be the same text.
    path = reading.path
    paths = [path, *nbest(lattice, scales, 3 * (ALTERNATIVES + 1))]
    text, *others = dict.fromkeys(
        detokenize(symbols[word] for word in lattice.words_on(each)) for each in paths
    )
    evidence, runs = word_evidence(reading, decoder), word_arcs(reading)
    confidences = calibration(evidence) if calibration else evidence[:, 0]
    rows = subsampling * np.concatenate([[0], lattice.frames[path].cumsum()])

    lifts = _pen_lifts(reading.row_strokes)
    borders = sorted(_border(lifts, rows[run[-1] + 1], rows[after[0]]) for run, after in pairwise(runs))
    # A word owns the strokes of which it has a fair share.
    drawn = np.flatnonzero(reading.row_strokes >= 0)
    shares = np.zeros((len(runs), ink.ink.num_strokes))
    np.add.at(shares, (np.searchsorted(borders, drawn, "right"), reading.row_strokes[drawn]), 1)
    words = []
    for run, share, confidence in zip(runs, shares, confidences, strict=True):
        strokes = np.flatnonzero((share > 0) & (share >= shares.max(axis=0) / 4))
        xy = ink.ink.select(strokes).xy if len(strokes) else ink.ink.xy
        (left, low), (right, high) = xy.min(axis=0).tolist(), xy.max(axis=0).tolist()
        spelled = detokenize(symbols[word] for word in lattice.word[path[run]])
        numbers = tuple(ink.stroke_numbers[strokes].tolist())
        words.append(Word(spelled, round(float(confidence), 4), (left, low, right, high), numbers))
    return Line(text, tuple(words), tuple(others[:ALTERNATIVES]), page)
