"""Which features go into which stream of a discrete model, and training the streams' codebooks."""

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.extract import features_of_normalized
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.kmeans import kmeans
from pyhwr.features.offline import BITMAP_NAMES
from pyhwr.features.quantize import Codebook, Quantizer
from pyhwr.features.standardize import Standardizer
from pyhwr.ink.ink import Ink

MAX_SYMBOLS = 32_767  # in all streams together; HTK's files hold no larger symbol
_FRAMES_PER_CENTRE = 500  # more would not move a small codebook
_RANGE = re.compile(r"([0-9]{1,6})(?:-([0-9]{1,6}))?")

log = logging.getLogger(__name__)


class Stream(NamedTuple):
    features: tuple[str, ...]  # groups, names, or columns counted from 1
    size: int


def parse_streams(specs: Sequence[str]) -> list[Stream]:
    """Read `FEATURES:SIZE`, such as `pen+online:500` or `2-13:500`, for each stream."""
    streams = []
    for spec in specs:
        if not (match := re.fullmatch(r"([^:]+):\s*0*([1-9][0-9]{0,8})\s*", spec)):
            raise InputError(f"--stream={spec} is not FEATURES:SIZE, such as online:500 or 2-13:500.")
        streams.append(Stream(tuple(part.strip().lower() for part in match[1].split("+")), int(match[2])))
    if (total := sum(stream.size for stream in streams)) > MAX_SYMBOLS:
        raise InputError(f"the streams have {total:,} symbols, and the limit is {MAX_SYMBOLS:,}.")
    return streams


def _groups(frontend: FrontEnd, streams: Sequence[Stream]) -> dict[str, list[int]]:
    """The columns behind each name. A group leaves out the features that a stream asks for by name."""
    names = features_of_normalized(Ink.from_strokes([[(0, 0), (1, 1)]]), frontend).names
    groups = {name.replace(" ", "_"): [column] for column, name in enumerate(names)}
    named = {"pen", *(part for stream in streams for part in stream.features)}
    free = [column for name, [column] in groups.items() if name not in named]
    return groups | {
        "online": [column for column in free if names[column] not in BITMAP_NAMES],
        "offline": [column for column in free if names[column] in BITMAP_NAMES],
    }


def stream_columns(streams: Sequence[Stream], frontend: FrontEnd | None, dimension: int) -> list[np.ndarray]:
    """Each stream's columns, counted from 0. Features have names only if their front end is known."""
    groups = _groups(frontend, streams) if frontend else {}

    def columns_of(part: str) -> Sequence[int]:
        if match := _RANGE.fullmatch(part):
            columns: Sequence[int] = range(int(match[1]) - 1, int(match[2] or match[1]))
        elif part in groups:
            columns = groups[part]
        else:
            known = f"one of {', '.join(groups)}, or " if groups else "(for want of a frontend.json) "
            raise InputError(f"--stream has the unknown feature {part!r}. Give {known}columns such as 2-13.")
        if not columns or min(columns) < 0 or max(columns) >= dimension:
            raise InputError(f"--stream asks for {part}, which is empty or not within columns 1-{dimension}.")
        return columns

    return [np.unique(np.concatenate([columns_of(part) for part in stream.features])) for stream in streams]


def train_quantizer(
    sample: np.ndarray,
    columns: Sequence[np.ndarray],
    sizes: Sequence[int],
    iterations: int = 10,
    seed: int = 0,
) -> Quantizer:
    """Standardise a (frames, dimension) sample in random order, and cluster each stream's part of it."""
    standardizer = Standardizer.fit([sample])
    standard, books = standardizer(sample), []
    for number, (chosen, size) in enumerate(zip(columns, sizes, strict=True), 1):
        points = standard[:, chosen]
        centres = kmeans(points[: _FRAMES_PER_CENTRE * max(size, 100)], size, iterations, seed)
        if len(centres) < size:
            log.warning(
                "Stream %d gets %d symbols, not %d: it has no more distinct vectors.",
                number,
                len(centres),
                size,
            )
        books.append(Codebook(chosen, centres))
    return Quantizer(standardizer, tuple(books))
