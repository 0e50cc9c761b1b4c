"""What tuning and evaluation share."""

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
BINS = np.array([0, 0.2, 0.4, 0.6, 0.75, 0.85, 0.95, 0.99, 1.001])


def samples_of(data: Path, most: int | None) -> list[InkLine]:
    """At most so many, evenly spread."""
    samples = list(read_ink_dir(data))
    return samples[:: -(-len(samples) // most)] if most else samples


def block_of(key: str) -> str:
    return key.rpartition("-")[0]


def readings(bundle: Bundle, samples: list[InkLine]) -> Iterator[tuple[InkLine, Reading]]:
    decoder = bundle.decoder()
    for sample in samples:
        with suppress(InputError):
            yield sample, read_line(sample.ink, bundle.model, decoder)


def errors(transcript: str, text: str) -> float:
    """Of characters and, at half the weight, of words. A character alone has no case."""
    if len(reference := normalize_spacing(transcript)) == 1:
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
