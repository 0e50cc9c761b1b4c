"""Making a data directory from lines of ink."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pyhwr.base.errors import InputError
from pyhwr.data.directory import DataDir
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import write_table
from pyhwr.ink.ink import Ink


class InkLine(NamedTuple):
    """One written line. The key starts with the writer's id, which has a fixed width."""

    key: str
    writer: str
    text: str
    ink: Ink


def write_ink_dir(folder: Path, lines: Iterable[InkLine]) -> DataDir:
    """Stream the ink into `folder/ink.ark`, and write the tables beside it."""
    folder = folder.absolute()
    if "," in str(folder):
        raise InputError(f"{folder}: a table specifier cannot name a path with a comma. Choose another.")
    text, writers = {}, {}
    (folder / "utt2spk").unlink(missing_ok=True)  # written last: without it, nothing looks finished
    with write_table(f"ark,scp:{folder / 'ink.ark'},{folder / 'ink.scp'}", MATRIX) as write:
        for line in lines:
            write(line.key, line.ink.to_matrix())
            text[line.key], writers[line.key] = line.text, line.writer
    directory = DataDir({"text": text, "ink.scp": read_keyed(folder / "ink.scp"), "utt2spk": writers})
    directory.write(folder)
    return directory
