"""Mean and variance normalisation and deltas, from table to table."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.features.cmvn import apply_cmvn, cmvn_statistics, with_deltas
from pyhwr.formats.codecs import MATRIX, VECTOR, matrix_codec
from pyhwr.formats.copying import write_object
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.settings import processed_settings
from pyhwr.formats.tables import Lookup, is_specifier, read_object, read_table, write_table
from pyhwr.formats.tally import each_line

Entries = Iterator[tuple[str, np.ndarray]]

log = logging.getLogger(__name__)


def _line_statistics(features: str, weights: str | None, wanted: dict[str, str] | None) -> Entries:

    def count(_: str, line: tuple[np.ndarray, np.ndarray | None]) -> np.ndarray:
        if not line[0].size or (weights and line[1] is None):
            raise InputError(f"{weights} has no entry for it." if line[0].size else "it has no frames.")
        return cmvn_statistics(*line)

    weighting = Lookup(read_table(weights, VECTOR) if weights else iter(()))
    lines = (
        (key, (matrix, weighting.find(key)))
        for key, matrix in read_table(features, MATRIX)
        if wanted is None or key in wanted
    )
    return each_line(lines, count, features)


def _pooled(lines: Entries, writer_of: dict[str, str]) -> dict[str, np.ndarray]:
    """The sums for each writer. Lines without one are pooled under the empty name."""
    totals: dict[str, np.ndarray] = {}
    for key, statistics in lines:
        total = totals.setdefault(writer_of.pop(key, ""), 0 * statistics)
        if total.shape != statistics.shape:
            raise InputError(f"key {key}: has {statistics.shape[1] - 1} columns, unlike the lines before it.")
        total += statistics
    return totals


def write_statistics(
    features: str, target: str, spk2utt: str | None, weights: str | None, binary: bool
) -> None:
    """Of each line or each writer to a table, or of all lines to a plain file."""
    if spk2utt and not is_specifier(target):
        raise InputError(f"--spk2utt gives a matrix for each writer, so write a table: ark:{target}")
    keys_of = read_keyed(spk2utt) if spk2utt else {}
    writer_of = {key: writer for writer, keys in keys_of.items() for key in split_fields(keys)}
    lines = _line_statistics(features, weights, writer_of if spk2utt else None)
    if not is_specifier(target):
        write_object(target, MATRIX, _pooled(lines, {})[""], binary)
        return
    if spk2utt:
        totals = _pooled(lines, writer_of)
        lines = ((writer, totals[writer]) for writer in keys_of if writer in totals)
        if writer_of:
            log.warning(
                "%d lines of %s are not counted, such as %s.", len(writer_of), spk2utt, min(writer_of)
            )
    with write_table(target, MATRIX) as write:
        for key, statistics in lines:
            write(key, statistics)


def _write_processed(lines: Entries, features: str, target: str) -> None:
    with write_table(target, matrix_codec(), processed_settings(features)) as write:
        for key, matrix in lines:
            write(key, matrix)


def write_normalized(
    statistics: str,
    features: str,
    target: str,
    utt2spk: str | None,
    variances: bool,
    reverse: bool,
    skipped: Sequence[int],
) -> None:
    if utt2spk and not is_specifier(statistics):
        raise InputError(f"--utt2spk needs a table of statistics, such as ark:{statistics}.")
    shared = None if is_specifier(statistics) else read_object(statistics, MATRIX)
    table = Lookup(read_table(statistics, MATRIX) if shared is None else iter(()))
    writer_of = read_keyed(utt2spk) if utt2spk else None

    def statistics_of(key: str) -> np.ndarray | None:
        if writer_of is None:
            return table.find(key) if shared is None else shared
        return table.find(writer_of[key], keep=True) if key in writer_of else None

    def normalize(_: str, line: tuple[np.ndarray, np.ndarray | None]) -> np.ndarray:
        if line[1] is None:
            raise InputError(
                f"{statistics} has no entry for it{f', by way of {utt2spk}' if utt2spk else ''}."
            )
        return apply_cmvn(line[0], line[1], variances, reverse, skipped)

    lines = ((key, (matrix, statistics_of(key))) for key, matrix in read_table(features, MATRIX))
    _write_processed(each_line(lines, normalize, features), features, target)


def write_with_deltas(features: str, target: str, order: int, window: int, columns: int) -> None:
    """Only the first `columns` are kept, unless that is 0."""

    def extend(_: str, matrix: np.ndarray) -> np.ndarray:
        if not matrix.size or columns > matrix.shape[1]:
            raise InputError(f"it has {len(matrix)} frames of only {matrix.shape[1]} columns.")
        return with_deltas(matrix[:, : columns or None], order, window)

    _write_processed(each_line(read_table(features, MATRIX), extend, features), features, target)
