"""Alignments as CTM files: where each word or character begins, and how long it lasts."""

import logging

from pyhwr.base.errors import InputError
from pyhwr.features.clock import InkClock
from pyhwr.formats.codecs import INT_VECTOR
from pyhwr.formats.ctm import ctm_writer, exact_seconds
from pyhwr.formats.settings import read_settings
from pyhwr.formats.tables import read_table
from pyhwr.hmm.align import character_spans, word_spans
from pyhwr.hmm.model import Model
from pyhwr.lm.tokens import SPACE_TOKEN

_SPEECH_FRAME_SECONDS = 0.01

log = logging.getLogger(__name__)


def write_ctm(model: Model, alignments: str, ctm: str, characters: bool, frame_shift: float | None) -> None:
    """With no `frame_shift`, ink gets its own times, or frame numbers if it has none; others get Kaldi's."""
    settings, untimed = read_settings(alignments), []
    clock = InkClock(settings, alignments) if frame_shift is None and "frontend" in settings else None
    unit = (_SPEECH_FRAME_SECONDS if frame_shift is None else frame_shift) * model.emission.subsampling
    with ctm_writer(ctm) as write:
        for key, alignment in read_table(alignments, INT_VECTOR):
            try:
                spans = character_spans(model.topology, alignment)
            except InputError as error:
                raise InputError(f"{alignments}, key {key}: {error}") from None
            times = clock.times(key, len(alignment)) if clock else None
            if clock and not times:
                untimed.append(key)
            for text, start, stop in spans if characters else word_spans(spans):
                if times:
                    span = exact_seconds(*(round(time, 3) for time in times.span(start, stop)))
                else:
                    span = (
                        f"{start} {stop - start}"
                        if clock
                        else f"{start * unit:.3f} {(stop - start) * unit:.3f}"
                    )
                write(key, span, text.strip() or SPACE_TOKEN, "")
    if untimed:
        log.warning(
            "%d lines, such as %s, have no ink with times, so their rows count frames and not seconds.",
            *(len(untimed), untimed[0]),
        )
