"""From a line's lattice to its words, with their confidences, their alternatives and their ink."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pyhwr.decoder.decoder import Decoder
from pyhwr.ink.document import Page
from pyhwr.ink.strokes import stroke_boxes
from pyhwr.lattice.algorithms import nbest, posteriors
from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice, Scales
from pyhwr.lm.tokens import detokenize
from pyhwr.reader.confidence import Calibration, word_arcs, word_evidence
from pyhwr.reader.reading import Reading
from pyhwr.reader.result import Line, Word

ALTERNATIVES = 4
_SLACK = 10  # rows; a network with a sequence criterion may place a gap this far from where it is
_NOWHERE = (0.0, 0.0, 0.0, 0.0)
_TINY = 1e-300


def _pen_lifts(row_strokes: np.ndarray) -> np.ndarray:
    """(lifts, 2) the first row of each pen-up move, and the row after it."""
    return np.flatnonzero(np.diff(row_strokes < 0, prepend=False, append=False)).reshape(-1, 2)


def word_borders(row_strokes: np.ndarray, gaps: Sequence[tuple[int, int]]) -> list[float]:
    """The row between each two words, from the first and last row of their gap.

    It lies in a pen-up move that fills much of the gap's surroundings, if there is one. No move serves two
    gaps, since the word between them, such as an `=`, would be left without ink.
    """
    lifts = _pen_lifts(row_strokes)
    # For each place of the latest border: the greatest sum of overlaps up to it, and those borders.
    best: list[tuple[float, list[float]]] = [(0.0, [-1.0])]
    for start, stop in gaps:
        overlaps = np.minimum(lifts[:, 1], stop + _SLACK) - np.maximum(lifts[:, 0], start - _SLACK)
        near = overlaps > 0
        places = [*zip(lifts[near].mean(axis=1).tolist(), overlaps[near].tolist(), strict=True)]
        best = [
            max((total + overlap, [*rows, row]) for total, rows in before)
            for row, overlap in [*places, ((start + stop) / 2, 0)]
            if (before := [each for each in best if each[1][-1] < row])
        ]
    return max(best)[1][1:]


def word_lattices(
    lattice: CompactLattice, scales: Scales, gaps: Sequence[tuple[float, float]]
) -> Iterator[CompactLattice]:
    """For the ink before, between and after the gaps, all ways to read it that keep those gaps.

    gaps: the first and last frame at which each may lie. A path's cost is its negative log posterior.
    """
    source, target = lattice.source, lattice.target
    begin = lattice.state_frames()[source]
    end, posterior = begin + lattice.frames, posteriors(lattice, scales) + _TINY
    given_source = posterior / np.bincount(source, posterior)[source]
    spaces = (lattice.word == EPSILON) & (target != FINAL)
    borders = [
        None,
        *(np.flatnonzero(spaces & (end >= first) & (begin <= last)) for first, last in gaps),
        None,
    ]
    for before, after in pairwise(borders):
        entering, leaving = np.zeros((2, lattice.states))
        if before is None:
            entering[0] = 1
        else:
            np.add.at(entering, target[before], posterior[before])
        after = np.flatnonzero(target == FINAL) if after is None else after
        np.add.at(leaving, source[after], given_source[after])
        entries, exits = np.flatnonzero(entering), np.flatnonzero(leaving)
        within = (begin >= begin[entering[source] > 0].min()) & (end <= begin[after].max())
        inner = np.flatnonzero(within & (target != FINAL))
        # State 0 is a new start, with an arc to wherever the word may begin.
        sources = np.concatenate([np.full(len(entries), -1), source[inner], exits]) + 1
        targets = np.concatenate([entries + 1, target[inner] + 1, np.full(len(exits), FINAL)])
        words = np.pad(lattice.word[inner], (len(entries), len(exits)), constant_values=EPSILON)
        costs = -np.log(np.concatenate([entering[entries], given_source[inner], leaving[exits]]))
        order = np.argsort(sources, kind="stable")
        sources, targets, words = (column[order].astype(np.int32) for column in (sources, targets, words))
        yield CompactLattice(
            sources, targets, words, costs[order], np.zeros(len(order)), np.zeros_like(words)
        )


def _other_texts(
    text: str, lattice: CompactLattice, scales: Scales, symbols: Sequence[str]
) -> tuple[str, ...]:
    # A known word can be spelled out as well, so distinct token sequences may be the same text.
    paths = nbest(lattice, scales, 3 * (ALTERNATIVES + 1))
    texts = dict.fromkeys(_spelled(lattice.words_on(path), symbols) for path in paths)
    return tuple(other for other in texts if other and other != text)[:ALTERNATIVES]


def _spelled(words: Iterable[int], symbols: Sequence[str]) -> str:
    return detokenize(symbols[word] for word in words)


def describe(
    reading: Reading, decoder: Decoder, subsampling: int, calibration: Calibration | None = None
) -> Line:
    """The line apart from any page: its words have no boxes, and their strokes count within the line.

    Without `calibration`, a word's confidence is its lattice posterior.
    """
    lattice, path = reading.lattice, reading.path
    symbols, scales = decoder.grammar.symbols, decoder.options.scales
    evidence, runs = word_evidence(reading, decoder), word_arcs(reading)
    confidences = calibration(evidence) if calibration else evidence[:, 0]
    rows = subsampling * np.concatenate([[0], lattice.frames[path].cumsum()])
    gaps = [(rows[run[-1] + 1], rows[after[0]]) for run, after in pairwise(runs)]

    borders = word_borders(reading.row_strokes, gaps)
    # A word owns the strokes of which it has a fair share.
    drawn = np.flatnonzero(reading.row_strokes >= 0)
    shares = np.zeros((len(runs), reading.row_strokes.max() + 1))
    np.add.at(shares, (np.searchsorted(borders, drawn, "right"), reading.row_strokes[drawn]), 1)
    loose_gaps = [
        ((start - _SLACK / 2) / subsampling, (stop + _SLACK / 2) / subsampling) for start, stop in gaps
    ]
    rivals, words = word_lattices(lattice, scales, loose_gaps), []
    for run, share, confidence, part in zip(runs, shares, confidences, rivals, strict=True):
        strokes = np.flatnonzero((share > 0) & (share >= shares.max(axis=0) / 4))
        spelled = _spelled(lattice.word[path[run]], symbols)
        others = _other_texts(spelled, part, Scales(), symbols)
        words.append(Word(spelled, round(float(confidence), 4), _NOWHERE, tuple(strokes.tolist()), others))
    text = _spelled(lattice.words_on(path), symbols)
    return Line(text, tuple(words), _other_texts(text, lattice, scales, symbols), 0)


def placed(line: Line, ink: Page, page: int) -> Line:
    """A line from `describe` on its page. `ink` has the input's coordinates and stroke numbers."""
    low, high = stroke_boxes(ink.ink)

    def on_page(word: Word) -> Word:
        strokes = list(word.strokes)
        spanned = strokes or slice(None)
        box = (*low[spanned].min(axis=0).tolist(), *high[spanned].max(axis=0).tolist())
        return replace(word, box=box, strokes=tuple(ink.stroke_numbers[strokes].tolist()))

    return replace(line, words=tuple(map(on_page, line.words)), page=page)
