"""Reading the ink of a data directory together with its transcripts."""

from collections.abc import Iterator
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.data.directory import DataDir
from pyhwr.data.ink_dir import InkLine
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.tables import read_table
from pyhwr.ink.ink import Ink


def read_ink_dir(folder: Path) -> Iterator[InkLine]:
    tables = DataDir.read(folder).tables
    if missing := [name for name in ("text", "ink.scp") if name not in tables]:
        raise InputError(f"{folder}: has no {missing[0]}. Give a data directory with ink and transcripts.")
    for key, points in read_table(f"scp:{folder / 'ink.scp'}", MATRIX):
        yield InkLine(key, tables["utt2spk"][key], tables["text"][key], Ink.from_matrix(points))
