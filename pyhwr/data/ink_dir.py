"""Making a data directory from lines of ink."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pyhwr.base.files import atomic_write, together
from pyhwr.data.directory import DataDir
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import encode_key
from pyhwr.ink.ink import Ink


class InkLine(NamedTuple):
    """One written line. The key starts with the writer's id, which has a fixed width."""

    key: str
    writer: str
    text: str
    ink: Ink


def write_ink_dir(folder: Path, lines: Iterable[InkLine]) -> DataDir:
    """Stream the ink into `folder/ink.ark`, and write the tables beside it. All appear, or none."""
    archive = folder.absolute() / "ink.ark"
    tables: dict[str, dict[str, str]] = {"text": {}, "ink.scp": {}, "utt2spk": {}}
    with together():
        with atomic_write(archive) as stream:
            for key, writer, text, ink in lines:
                stream.write(encode_key(key) + b" ")
                tables["ink.scp"][key] = f"{archive}:{stream.tell()}"
                tables["text"][key], tables["utt2spk"][key] = text, writer
                MATRIX.write(stream, ink.to_matrix(), True)
        directory = DataDir(tables)
        directory.write(folder)
    return directory
