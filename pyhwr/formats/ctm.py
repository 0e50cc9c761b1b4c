"""NIST's time-marked words: `key channel start duration word [confidence]`, in seconds."""

import logging
import math
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.formats.keyed import keyed_lines, write_lines
from pyhwr.formats.mlf import TICKS_PER_SECOND, Label
from pyhwr.formats.streams import as_bytes, open_output
from pyhwr.formats.tables import is_specifier

log = logging.getLogger(__name__)


def _label(fields: list[str]) -> Label:
    """Raises ValueError unless the fields are `start duration word [confidence]`."""
    start, duration, name, *rest = fields
    ticks = [float(seconds) * TICKS_PER_SECOND for seconds in (start, duration)]
    score = float(rest[0]) if rest and rest[0] != "NA" else None
    if len(rest) > 1 or min(ticks) < 0 or not math.isfinite(sum(ticks) + (score or 0)):
        raise ValueError
    return Label(name, round(ticks[0]), round(sum(ticks)), score)


def read_ctm(rxfilename: Path | str) -> dict[str, list[Label]]:
    """The labels of each key in order of time, with confidences as their scores."""
    entries: dict[str, list[Label]] = {}
    channels: dict[str, str] = {}
    for number, key, rest in keyed_lines(rxfilename):
        if key.startswith(";;"):
            continue
        try:
            channel, *fields = split_fields(rest)
            entries.setdefault(key, []).append(_label(fields))
        except ValueError:
            raise InputError(
                f"{rxfilename}, line {number}: expected `key channel start duration word [confidence]` with "
                f"times such as 0.25, found {f'{key} {rest}'[:80]!r}."
            ) from None
        if channels.setdefault(key, channel) != channel:
            raise InputError(f"{rxfilename}, line {number}: {key} has two channels. Give each its own key.")
    return {key: sorted(labels, key=lambda label: label.start or 0) for key, labels in entries.items()}


def _seconds(ticks: int) -> str:
    """Exact, with at least two decimals."""
    whole, fraction = divmod(ticks, TICKS_PER_SECOND)
    return f"{whole}.{f'{fraction:07}'.rstrip('0'):0<2}"


def write_ctm(wxfilename: Path | str, entries: Mapping[str, Sequence[Label]]) -> None:
    """Write channel 1. Scores become confidences if all of them lie between 0 and 1."""
    scores = [label.score for labels in entries.values() for label in labels if label.score is not None]
    confidences = all(0 <= score <= 1 for score in scores)
    lines = []
    for key, labels in entries.items():
        if not labels:
            log.warning("key %s: has no labels, so it gets no line.", key)
        for name, start, end, score in labels:
            if start is None or end is None or not 0 <= start <= end:
                raise InputError(f"key {key}: the label {name} needs a start time and a later end time.")
            if split_fields(name) != [name]:
                raise InputError(f"key {key}: the label {name!r} holds a space, which CTM cannot store.")
            confidence = f" {score}" if confidences and score is not None else ""
            lines.append((key, f"1 {_seconds(start)} {_seconds(end - start)} {name}{confidence}"))
    if not confidences:
        log.info("The scores are not confidences between 0 and 1, so they are left out.")
    write_lines(wxfilename, lines)


def exact_seconds(start: float, end: float) -> str:
    """The start and the duration of a row, to 100 ns."""
    first, last = (round(seconds * TICKS_PER_SECOND) for seconds in (start, end))
    return f"{_seconds(first)} {_seconds(last - first)}"


def kaldi_seconds(frame_seconds: float, decimals: int) -> Callable[[float, float], str]:
    """A function that gives the start and the duration of a span of frames, rounded as Kaldi does."""

    def seconds(frames: float) -> str:
        return f"{_single(_single(frame_seconds) * _single(frames)):.{decimals}f}"

    return lambda start, end: f"{seconds(start)} {seconds(_single(end) - _single(start))}"


@contextmanager
def ctm_writer(wxfilename: str) -> Iterator[Callable[[str, str, str, str], None]]:
    """Give `write(key, start and duration, word, confidence or "")`."""
    if is_specifier(wxfilename):
        raise InputError(f"{wxfilename}: a CTM file is not a table. Give a file name, or -.")
    with open_output(wxfilename) as stream:

        def write(key: str, times: str, word: str, confidence: str) -> None:
            stream.write(as_bytes(f"{key} 1 {times} {word}{confidence and ' '}{confidence}\n"))

        yield write


def _single(value: float) -> float:
    """The nearest float32."""
    return array("f", [value])[0]
