"""The four-fold protocol of the writer-dependent experiment, for the programs in this folder."""

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.store import Format
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import read_table

FOLDS = 4
PARAGRAPHS = 8
READINGS = Format("readings", 1)
CURVE_FOLD, CURVE_LINES = 0, (1, 3, 9, 27)  # of the plot of accuracy against the amount of text
NO_TRANSCRIPTS = "no transcripts"


class Paragraph(NamedTuple):
    form: str
    writer: str
    data_set: str
    part: int  # which of the writer's four parts it is in, and so the fold that tests on it
    keys: list[str]


@dataclass(frozen=True)
class Writer:
    name: str
    paragraphs: list[Paragraph]

    def _keys(self, *parts: int) -> list[str]:
        wanted = [part % FOLDS for part in parts]
        return [key for paragraph in self.paragraphs if paragraph.part in wanted for key in paragraph.keys]

    def test(self, fold: int) -> list[str]:
        return self._keys(fold)

    def validation(self, fold: int) -> list[str]:
        return self._keys(fold + 1)

    def adaptation(self, fold: int) -> list[str]:
        return self._keys(fold + 2, fold + 3)

    @property
    def keys(self) -> list[str]:
        return self._keys(*range(FOLDS))


def read_writers(work: Path, sets: Sequence[str]) -> list[Writer]:
    """Those who have eight paragraphs. A key is WRITER-FORM-LINE."""
    writers = []
    for data_set in sets:
        forms_of: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for key, writer in sorted(read_keyed(work / "data" / data_set / "utt2spk").items()):
            forms_of[writer][key.removeprefix(f"{writer}-").rpartition("-")[0]].append(key)
        for writer, forms in forms_of.items():
            paragraphs = [
                Paragraph(form, writer, data_set, number * FOLDS // len(forms), keys)
                for number, (form, keys) in enumerate(forms.items())
            ]
            if len(paragraphs) >= PARAGRAPHS:
                writers.append(Writer(writer, paragraphs))
    if len(writers) < 2:
        raise InputError(f"{', '.join(sets)}: fewer than two writers have {PARAGRAPHS} paragraphs.")
    return writers


def read_all(folder: Path, sets: Sequence[str], name: str) -> dict[str, str]:
    """The table `folder/name`, with {} standing for the set, of all sets together."""
    return {key: value for each in sets for key, value in read_keyed(folder / name.format(each)).items()}


def read_matrices(
    folder: Path, sets: Sequence[str], name: str, keys: Container[str]
) -> dict[str, np.ndarray]:
    """The wanted lines of the script file `folder/SET/name`, of all sets together."""
    tables = (read_table(f"scp:{folder / each / name}", MATRIX) for each in sets)
    return {key: matrix for table in tables for key, matrix in table if key in keys}


def curve_system(method: str, lines: int) -> str:
    return f"{method}, {lines} lines"
