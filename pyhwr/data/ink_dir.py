"""Making a data directory from lines of ink."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.files import together
from pyhwr.data.archive import write_archive
from pyhwr.data.directory import DataDir
from pyhwr.ink.ink import Ink


class InkLine(NamedTuple):
    """One written line. The key starts with the writer's id, which has a fixed width."""

    key: str
    writer: str
    text: str
    ink: Ink


def write_ink_dir(folder: Path, lines: Iterable[InkLine]) -> DataDir:
    """Stream the ink into `folder/ink.ark`, and write the tables beside it. All appear, or none."""
    texts, writers = {}, {}

    def matrices() -> Iterator[tuple[str, np.ndarray]]:
        for line in lines:
            texts[line.key], writers[line.key] = line.text, line.writer
            yield line.key, line.ink.to_matrix()

    with together():
        rows = write_archive(folder / "ink.ark", matrices())
        directory = DataDir({"text": texts, "ink.scp": rows, "utt2spk": writers})
        directory.write(folder)
    return directory
