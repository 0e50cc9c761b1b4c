"""The words of lattices with their times, as CTM files."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.codecs import INT_VECTOR
from pyhwr.formats.conventions import conventions
from pyhwr.formats.ctm import ctm_writer, exact_seconds, kaldi_seconds
from pyhwr.formats.tables import read_table
from pyhwr.lattice.algorithms import best_path, confidences
from pyhwr.lattice.lattice import EPSILON
from pyhwr.lattice.mbr import confusion_network
from pyhwr.lattice.paths import line_of
from pyhwr.lattice.reshape import only_path
from pyhwr.lattice.source import Source
from pyhwr.lattice.tables import Entry
from pyhwr.lm.ngram import is_sentence_mark

SPEECH_FRAME_SECONDS = 0.01  # Kaldi's default, for lattices that are not known to be of ink

Row = tuple[str, float, float, str]  # a word, its first frame, the end of its last, and its confidence
Times = Callable[[float, float], str]  # frames to a start and a duration

log = logging.getLogger(__name__)


@contextmanager
def _writer(
    source: Source, ctm: str, frame_shift: float | None, evenly: Callable[[float], Times]
) -> Iterator[Callable[[Entry, list[Row]], None]]:
    """Lattices of ink get the ink's times, or frame numbers if it has none. Others get `evenly(seconds)`."""
    origin, clock, untimed = source.recorded.origin if source.recorded else {}, None, []
    if frame_shift is None and "frontend" in origin:
        from pyhwr.features.clock import InkClock

        clock = InkClock(origin, source.rspecifier)
    even = evenly(frame_shift or SPEECH_FRAME_SECONDS)

    def times_for(entry: Entry) -> Times:
        if clock is None:
            return even
        frames = int(entry.lattice.state_frames()[-1])
        if (times := clock.times(entry.key, frames) or clock.times(line_of(entry.key) or "", frames)) is None:
            untimed.append(entry.key)
            return lambda start, stop: f"{round(start)} {round(stop) - round(start)}"
        return lambda start, stop: exact_seconds(*(round(time, 3) for time in times.span(start, stop)))

    with ctm_writer(ctm) as write_row:

        def write(entry: Entry, rows: list[Row]) -> None:
            times = times_for(entry)
            for word, start, stop, confidence in rows:
                write_row(entry.key, times(start, stop), word, confidence)

        yield write
    if untimed:
        log.warning(
            "%d lines, such as %s, have no ink with times, so their rows count frames and not seconds.",
            *(len(untimed), untimed[0]),
        )


def write_paths(source: Source, ctm: str, frame_shift: float | None, decimals: int, with_empty: bool) -> None:
    """Of lattices with one path each."""

    def evenly(seconds: float) -> Times:
        needed = 4 if seconds < 0.001 else 3 if seconds <= 0.01 else 0  # as in Kaldi
        return kaldi_seconds(seconds, max(decimals, needed))

    with _writer(source, ctm, frame_shift, evenly) as write:
        for entry, path in source.each(source.entries(), lambda entry: only_path(entry.lattice)):
            word, bounds = entry.lattice.word, [0, *entry.lattice.frames.cumsum().tolist()]
            labels = enumerate(entry.labels(word[path[:-1]]))
            write(
                entry, [(label, bounds[n], bounds[n + 1], "") for n, label in labels if word[n] or with_empty]
            )


def _best_path_rows(entry: Entry, decimals: int) -> list[Row]:
    lattice, path = entry.lattice, best_path(entry.lattice, entry.scales)
    bounds, scores = (
        [0, *lattice.frames[path].cumsum().tolist()],
        confidences(lattice, entry.scales, path).tolist(),
    )
    return [
        (word, bounds[n], bounds[n + 1], str(round(scores[n], decimals)))
        for n, word in enumerate(entry.labels(lattice.word[path]))
        if lattice.word[path[n]] != EPSILON
    ]


def write_confidences(
    source: Source,
    ctm: str,
    frame_shift: float | None,
    digits: int | None,
    decode_mbr: bool | None,
    with_empty: bool,
    words: str | None,
) -> None:
    """Of the best path, or of a confusion network around it or around the word ids in the table `words`."""
    as_kaldi = conventions().confidences_from_mbr
    mbr = as_kaldi if decode_mbr is None else decode_mbr
    decimals = (2 if as_kaldi else 3) if digits is None else digits
    from_network = mbr or with_empty or words or as_kaldi
    starts, seen = dict(read_table(words, INT_VECTOR)) if words else {}, set()

    def network_rows(entry: Entry) -> list[Row]:
        if words and entry.key not in starts:
            raise InputError(f"{words} has no entry for it.")
        rows = confusion_network(entry.lattice, entry.scales, starts.get(entry.key), mbr).timed_words(
            with_empty
        )
        labels = entry.labels(np.array([row[0] for row in rows]))
        return [(label, *row[1:3], f"{row[3]:.{decimals}f}") for label, row in zip(labels, rows, strict=True)]

    def evenly(seconds: float) -> Times:
        if from_network:
            return kaldi_seconds(seconds, 2)
        return lambda start, stop: exact_seconds(start * seconds, stop * seconds)

    work = network_rows if from_network else lambda entry: _best_path_rows(entry, decimals)
    with _writer(source, ctm, frame_shift, evenly) as write:
        for entry, rows in source.each(source.for_posteriors(), work):
            if not from_network and entry.key in seen:
                raise InputError(f"the key {entry.key} occurs twice among the lattices.")
            seen.add(entry.key)
            if not rows:
                log.warning("key %s: has no words, so it gets no line.", entry.key)
            write(entry, [row for row in rows if not is_sentence_mark(row[0])])
