"""Which files a run reads, and where the output of each goes."""

import os
from collections.abc import Iterator, Sequence
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from pyhwr.apps.export.formats import Format, format_of
from pyhwr.base.errors import InputError


class Note(NamedTuple):
    """name: its path within the folder that was given. found: in a folder, so it may be anything."""

    path: Path
    name: Path
    found: bool


def notes_in(paths: Sequence[Path], output: Path | None) -> Iterator[Note]:
    """The files, and those in the folders at any depth, apart from hidden ones and the folder of outputs."""
    for path in paths:
        if not path.is_dir():
            yield Note(path, Path(path.name), False)
            continue
        from pyhwr.data.transcripts import visible_files

        files = visible_files(path)
        if output and path.resolve() in (target := output.resolve()).parents:
            files = [file for file in files if target not in file.resolve().parents]
        yield from (Note(file, file.relative_to(path), True) for file in files)


class Outputs:
    """Gives each note a file: the one that was named, or one of its own in the folder that was named."""

    def __init__(self, output: str, paths: Sequence[Path], form: Format) -> None:
        self.path, self._suffix = Path(output), form.suffix
        self._taken: set[str] = set()
        is_folder = self.path.is_dir() or output.endswith(("/", os.sep))
        self.is_folder = is_folder or len(paths) > 1 or paths[0].is_dir()
        if self.is_folder and (self.path.is_file() or (not is_folder and format_of(output))):
            raise InputError(
                f"{output}: names a file, but several files or a folder need a folder as --output."
            )

    def of(self, note: Note) -> Path:
        """`a.xopp` becomes `a.pdf`; if that is taken, `a.xopp.pdf`, then `a.xopp-2.pdf`."""
        if not self.is_folder:
            return self.path
        short = (note.name.with_suffix("") if note.name.suffix.lower() == ".gz" else note.name).with_suffix(
            ""
        )
        stems = chain([str(short), str(note.name)], (f"{note.name}-{number}" for number in count(2)))
        stem = next(stem for stem in stems if stem.casefold() not in self._taken)
        self._taken.add(stem.casefold())
        return self.path / (stem + self._suffix)
