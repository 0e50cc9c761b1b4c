"""`pyhwr.score` and `pyhwr.compare`: error rates with their confidence intervals."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.scoring import significance
from pyhwr.scoring.errors import Mode, Pair, Unit, total_errors
from pyhwr.scoring.transcripts import pair_systems, read_transcripts

Texts = Mapping[str, str] | Sequence[str] | str | PathLike[str]
UnitName = Literal["words", "chars", "alnum-words"]
ModeName = Literal["strict", "present", "all"]


class Score(NamedTuple):
    """A system's errors. Rates are fractions of `length`.

    Attributes:
        error_rate: The substitutions, deletions and insertions, over the length.
        interval: Its 95% bootstrap interval, or None with fewer than five lines or writers.
        substitutions: Units that were read as others.
        deletions: Units that were left out.
        insertions: Units that were added.
        length: The units in the references.
    """

    error_rate: float
    interval: tuple[float, float] | None
    substitutions: int
    deletions: int
    insertions: int
    length: int

    def __str__(self) -> str:
        interval = (
            "95% interval {:.2%} to {:.2%}".format(*self.interval)
            if self.interval
            else "too few for an interval"
        )
        return f"{self.error_rate:.2%} errors in {self.length} ({interval})"


class Comparison(NamedTuple):
    """Two systems on the same lines.

    Attributes:
        change: The second system's error rate less the first's, so below zero is better.
        interval: Its 95% bootstrap interval, or None with fewer than five lines or writers.
        p_value: Of a two-sided permutation test, which swaps the systems within lines or writers.
    """

    change: float
    interval: tuple[float, float] | None
    p_value: float


def _keyed(texts: Texts, name: str) -> Mapping[str, str]:
    if isinstance(texts, str | PathLike):
        return read_transcripts(Path(texts))
    keyed = texts if isinstance(texts, Mapping) else {f"line {n}": text for n, text in enumerate(texts, 1)}
    for key, text in keyed.items():
        if not isinstance(text, str):
            raise InputError(f"{name}, {key}: expected a string, found a {type(text).__name__}.")
    return keyed


def _blocks(
    references: Texts, systems: Mapping[str, Texts], unit: str, mode: str, writers: Texts | None
) -> tuple[list[dict[str, Pair]], list[np.ndarray]]:
    for value, choices in (unit, list(Unit)), (mode, list(Mode)):
        if value not in choices:
            raise InputError(f"{value!r} is not one of {', '.join(choices)}.")
    written = _keyed(references, "the references")
    for name, texts in systems.items():
        if not isinstance(texts, Mapping | str | PathLike) and len(texts) != len(written):
            raise InputError(f"{name} have {len(texts)} lines, and the references {len(written)}.")
    pairs = pair_systems(
        written, [(name, _keyed(texts, name)) for name, texts in systems.items()], Mode(mode)
    )
    if not pairs[0]:
        raise InputError(
            "there is no line to score. The references are empty, or no hypothesis has their keys."
        )
    writer_of = None if writers is None else _keyed(writers, "the writers")
    if writer_of is not None and (unknown := pairs[0].keys() - writer_of.keys()):
        raise InputError(f"the writers lack {min(unknown)}.")
    return pairs, [significance.error_blocks(system, Unit(unit), writer_of) for system in pairs]


def score(
    references: Texts,
    hypotheses: Texts,
    *,
    unit: UnitName = "words",
    mode: ModeName = "strict",
    writers: Texts | None = None,
) -> Score:
    """The error rate of some hypotheses, as `compute-wer` and `compute-wer-bootci` give it.

    Args:
        references: Texts by key, a list of texts, or the path of a Kaldi text file or an sclite trn file.
        hypotheses: What was recognised, in the same form.
        unit: What is counted: words between spaces, characters, or words without their punctuation.
        mode: A missing hypothesis is an error (`strict`), is skipped (`present`) or counts as empty (`all`).
        writers: Each line's writer, in the same form. Whole writers are then resampled, which is right for a
            claim about new writers.
    """
    [pairs], [blocks] = _blocks(references, {"the hypotheses": hypotheses}, unit, mode, writers)
    counts = total_errors(pairs.values(), Unit(unit))
    interval = significance.rate_interval(blocks)[1:] if len(blocks) >= significance.MIN_BLOCKS else None
    return Score(
        counts.error_rate, interval, counts.substitutions, counts.deletions, counts.insertions, counts.length
    )


def compare(
    references: Texts,
    first: Texts,
    second: Texts,
    *,
    unit: UnitName = "words",
    mode: ModeName = "strict",
    writers: Texts | None = None,
) -> Comparison:
    """Test whether two systems' hypotheses differ in their error rate. The arguments are those of `score`."""
    systems = {"the first hypotheses": first, "the second hypotheses": second}
    _, (before, after) = _blocks(references, systems, unit, mode, writers)
    if len(before) < 2:
        raise InputError("one line or writer is too few for a test.")
    change, _, p_value = significance.compare(before, after)
    return Comparison(change.value, change[1:] if len(before) >= significance.MIN_BLOCKS else None, p_value)
