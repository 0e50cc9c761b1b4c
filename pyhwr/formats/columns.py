"""Selecting, joining and summarising the columns of streamed matrices."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.tables import Lookup

Entries = Iterator[tuple[str, np.ndarray]]

log = logging.getLogger(__name__)


def select_columns(entries: Entries, selection: str) -> Entries:
    """Keep columns such as `0,5-7,3`, which count from 0 and include both ends."""
    columns: list[int] = []
    for part in selection.split(","):
        if not (match := re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", part.strip())):
            raise InputError(f"{selection!r} is not a list of columns such as 0,5-7,3.")
        first, last = int(match[1]), int(match[2] or match[1])
        step = 1 if first <= last else -1
        columns += range(first, last + step, step)
    for key, matrix in entries:
        if matrix.size and max(columns) >= matrix.shape[1]:
            raise InputError(f"key {key}: has the columns 0 to {matrix.shape[1] - 1}, not {max(columns)}.")
        yield key, matrix[:, columns] if matrix.size else matrix


def paste_columns(tables: Sequence[Entries], tolerance: int = 0) -> Entries:
    """Join the matrices of each key side by side, cut to the shortest if within `tolerance` rows."""
    others = [Lookup(table) for table in tables[1:]]
    skipped = 0
    for key, first in tables[0]:
        found = [first, *(table.find(key) for table in others)]
        parts = [part for part in found if part is not None]
        lengths = [len(part) for part in parts]
        if len(parts) < len(found):
            log.warning(
                "key %s: is missing from table %d. Skipped.", key, 1 + [p is None for p in found].index(True)
            )
        elif max(lengths) - min(lengths) > tolerance:
            log.warning(
                "key %s: the lengths %s differ by more than --length-tolerance. Skipped.", key, lengths
            )
        else:
            yield key, np.hstack([part[: min(lengths)] for part in parts])
            continue
        skipped += 1
    extra = {key for table in others for key in table.unused_keys()}
    for key in sorted(extra):
        log.warning("key %s: is missing from table 1. Skipped.", key)
    if skipped or extra:
        log.warning("Skipped %d keys.", skipped + len(extra))


class ColumnStatistics:
    """Running statistics of each column's finite values, which stay exact far from zero."""

    def __init__(self, columns: int) -> None:
        self.count, self.mean, self._squares = np.zeros((3, columns))
        self.low, self.high = np.full(columns, np.inf), np.full(columns, -np.inf)

    @np.errstate(all="ignore")
    def add(self, matrix: np.ndarray) -> None:
        values, finite = matrix.astype(float), np.isfinite(matrix)
        self.count += finite.sum(axis=0)
        shifted = np.where(finite, values - self.mean, 0)
        self.mean += shifted.sum(axis=0) / np.maximum(self.count, 1)
        self._squares += (shifted * (values - self.mean)).sum(axis=0, where=finite)
        self.low = np.minimum(self.low, values.min(axis=0, where=finite, initial=np.inf))
        self.high = np.maximum(self.high, values.max(axis=0, where=finite, initial=-np.inf))

    @property
    def deviation(self) -> np.ndarray:
        return np.sqrt(np.maximum(self._squares, 0) / np.maximum(self.count, 1))


def summarize(entries: Iterable[tuple[str, np.ndarray]]) -> list[str]:
    """Lines that describe a table of at least one matrix, with a row for each column if the widths agree."""
    lengths, unusable = [], []
    forms: Counter[tuple[int, str]] = Counter()
    statistics = None
    for key, matrix in entries:
        lengths.append(len(matrix))
        if matrix.size:
            forms[matrix.shape[1], matrix.dtype.name] += 1
            statistics = statistics or ColumnStatistics(matrix.shape[1])
            if matrix.shape[1] == len(statistics.mean):
                statistics.add(matrix)
        if not np.isfinite(matrix).all():
            unusable.append(key)
    lines = [f"{len(lengths)} matrices, {sum(lengths)} rows ({min(lengths)} to {max(lengths)} each)"]
    lines += [f"{count} with {columns} columns of {dtype}" for (columns, dtype), count in forms.most_common()]
    if unusable:
        lines.append(f"{len(unusable)} with NaN or infinity, first {unusable[0]}")
    if statistics and len({columns for columns, _ in forms}) == 1:
        lines.append("column" + "".join(f"{title:>13}" for title in ("min", "max", "mean", "deviation")))
        rows = zip(statistics.low, statistics.high, statistics.mean, statistics.deviation, strict=True)
        lines += [f"{index:6}" + "".join(f"{value:13.6g}" for value in row) for index, row in enumerate(rows)]
    return lines
