"""The decodes of a work folder, and the table of their scores."""

import logging
import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import digits

from pyhwr.base.errors import InputError
from pyhwr.formats.keyed import read_keyed
from pyhwr.scoring.errors import Mode, Pair, Unit, pair_lines, total_errors

log = logging.getLogger(__name__)

# Heading: what is counted, and which rate of ErrorCounts is shown.
MEASURES = {
    "char acc": (Unit.chars, "accuracy"),
    "word acc": (Unit.alnum_words, "accuracy"),
    "word rate": (Unit.alnum_words, "recognition_rate"),
    "CER": (Unit.chars, "error_rate"),
    "WER": (Unit.words, "error_rate"),
}
_MEASURES_OF_TASK = {"chars": ("char acc",), "closed": ("word acc", "word rate")}
_AS_WRITTEN = ("CER", "WER")
NAME_COLUMNS = 3


@dataclass(frozen=True)
class Decode:
    """What one system read from one set, beside what was written. Missing hypotheses are empty."""

    system: str
    data_set: str
    task: str
    pairs: dict[str, Pair]
    missing: int

    @property
    def measures(self) -> tuple[str, ...]:
        """The headings that the task is scored by: `closed_trigram` is scored as `closed`."""
        return _MEASURES_OF_TASK.get(self.task.partition("_")[0], _AS_WRITTEN)

    @property
    def unit(self) -> Unit:
        """What the task's main figure counts."""
        return MEASURES[self.measures[-1]][0]

    def scores(self) -> dict[str, float]:
        """Percentages, by heading."""
        units = {MEASURES[measure][0] for measure in self.measures}
        counts = {unit: total_errors(self.pairs.values(), unit) for unit in units}
        return {m: 100 * getattr(counts[MEASURES[m][0]], MEASURES[m][1]) for m in self.measures}


def _set_and_task(name: str, data: Path) -> tuple[str, str]:
    """Either may hold underscores, so the set is the longest start of the name that is a data directory."""
    parts = name.split("_")
    known = (cut for cut in range(len(parts) - 1, 0, -1) if (data / "_".join(parts[:cut])).is_dir())
    cut = next(known, 1)
    return "_".join(parts[:cut]), "_".join(parts[cut:])


def _refuse_if_stale(decode: Path, unknown_keys: Collection[str]) -> None:
    """Scores of one set's hypotheses against another's transcripts would look like any others."""
    cure = "Run the recipe again, or decode and score the set again, or delete this folder."
    if unknown_keys:
        raise InputError(
            f"{decode}: is stale: {len(unknown_keys)} of its lines, such as {min(unknown_keys)}, are no "
            f"longer in the data. {cure}"
        )
    if (record := decode / "scored_on").is_file():  # from steps/common.sh
        folder, _, transcripts = record.read_bytes().partition(b"\n")
        if (text := Path(os.fsdecode(folder), "text")).is_file() and text.read_bytes() != transcripts:
            raise InputError(f"{decode}: is stale: {text} has changed since it was scored. {cure}")


def find_decodes(work: Path) -> list[Decode]:
    """Every `exp/SYSTEM/decode_SET_TASK/hyp.txt`, against the `ref.txt` beside it or `data/SET/text`."""
    decodes = []
    for path in sorted(work.glob("exp/*/decode_*_*/hyp.txt")):
        data_set, task = _set_and_task(path.parent.name.removeprefix("decode_"), work / "data")
        own = path.with_name("ref.txt")
        references = read_keyed(own if own.exists() else work / "data" / data_set / "text")
        hypotheses = read_keyed(path)
        _refuse_if_stale(path.parent, hypotheses.keys() - references.keys())
        if missing := len(references.keys() - hypotheses.keys()):
            log.warning("%s: %d of %d lines are missing and count as empty.", path, missing, len(references))
        pairs = pair_lines(references, hypotheses, Mode.all, path)
        decodes.append(Decode(path.parent.parent.name, data_set, task, pairs, missing))
    if not decodes:
        raise InputError(f"{work}: holds no exp/SYSTEM/decode_SET_TASK/hyp.txt. Give a recipe's work folder.")
    return decodes


def with_pooled(decodes: Sequence[Decode]) -> list[Decode]:
    """The decodes, and then those of numbered sets together, such as `valid1+valid2` or all folds."""
    groups = defaultdict(list)
    for decode in decodes:
        if (stem := decode.data_set.rstrip(digits)) != decode.data_set:
            groups[decode.system, stem, decode.task].append(decode)
    pooled = []
    for (system, _, task), parts in groups.items():
        pairs = {key: pair for part in parts for key, pair in part.pairs.items()}
        if len(parts) > 1 and len(pairs) == sum(len(part.pairs) for part in parts):  # no line counts twice
            name = "+".join(part.data_set for part in parts)
            pooled.append(Decode(system, name, task, pairs, sum(part.missing for part in parts)))
    return [*decodes, *pooled]


def results_table(decodes: Sequence[Decode]) -> list[list[str]]:
    """The headings, then a row for each decode. The first NAME_COLUMNS cells are names, the rest numbers."""
    headings = [measure for measure in MEASURES if any(measure in decode.measures for decode in decodes)]
    rows = [["system", "task", "set", "lines", "missing", *headings]]
    for decode in sorted(with_pooled(decodes), key=lambda decode: (decode.system, decode.task)):
        scores = decode.scores()
        cells = [f"{scores[heading]:.2f}" if heading in scores else "" for heading in headings]
        sizes = [str(len(decode.pairs)), str(decode.missing)]
        rows.append([decode.system, decode.task, decode.data_set, *sizes, *cells])
    return rows
