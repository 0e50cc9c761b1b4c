"""What tuning and evaluation share."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer
from rapidfuzz.distance import Levenshtein

from pyhwr.base.errors import InputError
from pyhwr.data.ink_dir import InkLine
from pyhwr.data.transcribed import read_ink_dir
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.reader.bundle import Bundle
from pyhwr.reader.reading import Reading, read_line
from pyhwr.scoring.alignment import align
from pyhwr.scoring.errors import Pair, Unit
from pyhwr.scoring.figures import rate
from pyhwr.scoring.significance import error_blocks

System = Annotated[str, typer.Option(help="What the figures call the model.")]
_BULLET = re.compile(r"^(?:->|=>|[-•·*→⇒↳]) *")
_SPACED_SIGN = re.compile(r" *([-=+<>±×·÷≤≥≠≈∈]) *")
BINS = np.array([0, 0.2, 0.4, 0.6, 0.75, 0.85, 0.95, 0.99, 1.001])


def samples_of(data: Path, most: int | None) -> list[InkLine]:
    """About `most` characters at most, evenly spread. A sample counts as ten at least."""
    samples = list(read_ink_dir(data))
    return samples[:: -(-sum(max(len(sample.text), 10) for sample in samples) // most)] if most else samples


def block_of(key: str) -> str:
    return key.rpartition("-")[0]


def readings(bundle: Bundle, samples: list[InkLine]) -> Iterator[tuple[InkLine, Reading]]:
    decoder = bundle.decoder()
    for sample in samples:
        with suppress(InputError):
            yield sample, read_line(sample.ink, bundle.model, decoder, bundle.tuning)


def as_scored(text: str, data_set: str) -> str:
    """Without what a set's transcripts do not record: bullets, and spaces that were typed by a convention."""
    if data_set.startswith("notebooks"):
        return _SPACED_SIGN.sub(r"\1", _BULLET.sub("", text))
    return text.replace(" ", "") if data_set.startswith("vietnamese") else text


def errors(transcript: str, text: str, data_set: str = "") -> float:
    """Of characters and, at half the weight, of words. A character alone has no case."""
    reference, text = as_scored(normalize_spacing(transcript), data_set), as_scored(text, data_set)
    if len(reference) == 1:
        return float(reference.lower() != text.lower())
    return Levenshtein.distance(reference, text) + Levenshtein.distance(reference.split(), text.split()) / 2


def error_rates(pairs: dict[str, Pair], writers: dict[str, str]) -> Iterator[list[str]]:
    """CER and WER, each with its value and interval."""
    for measure, unit in (("CER", Unit.chars), ("WER", Unit.words)):
        yield [measure, *rate(error_blocks(pairs, unit, writers))]


def right_words(transcript: str, words: list[str]) -> list[bool]:
    """For each word that was read, whether it is the transcript's, with its case and punctuation."""
    return [written == read for written, read in align(normalize_spacing(transcript).split(), words) if read]


class Reliability(NamedTuple):
    """For each bin of confidence: its words, their mean confidence, and the share that is right."""

    count: np.ndarray
    confidence: np.ndarray
    right: np.ndarray

    @property
    def error(self) -> float:
        return self.count @ np.abs(self.confidence - self.right) / max(self.count.sum(), 1)


def reliability(confidences: Sequence[float], right: Sequence[bool]) -> Reliability:
    weights = None, confidences, np.array(right, float)
    count, *sums = (np.histogram(confidences, BINS, weights=each)[0] for each in weights)
    return Reliability(count, *(total / np.maximum(count, 1) for total in sums))
