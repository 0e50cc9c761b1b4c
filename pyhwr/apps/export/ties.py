"""Which export belongs to which note, across the ledgers of a folder and of those below it."""

import os
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pyhwr.apps.export.ledger import Export, Ledger, path_id
from pyhwr.apps.library.keys import file_digest

if TYPE_CHECKING:
    from pyhwr.ink.document import Document

_SAMPLES, _LEAST_SHARED = 16, 0.75  # strokes that stand for a note, and the share that a renamed one keeps


class Origin(NamedTuple):
    """A note as its exports know it. path: with links resolved; None for arrays or a pipe. See `Export`."""

    path: Path | None
    member: str = ""
    title: str = ""


class Tie(NamedTuple):
    ledger: Ledger
    export: Export

    @property
    def path(self) -> Path:
        return self.ledger.folder / next(iter(self.export.files))

    @property
    def source(self) -> Path | None:
        return Path(os.path.normpath(self.ledger.folder / self.export.source)) if self.export.source else None

    def is_of(self, origin: Origin) -> bool:
        if not origin.path or origin.member != self.export.member:
            return False
        return origin.path == self.source or path_id(origin.path) == self.export.source_id

    def has_ink_of(self, strokes: set[str]) -> bool:
        """strokes: from `stroke_digests`."""
        own = self.export.ink
        return len(strokes.intersection(own)) >= _LEAST_SHARED * len(own) if own else not strokes

    def is_edited(self, name: str) -> bool:
        """Of one of its files. One that is gone is not."""
        path = self.ledger.folder / name
        with suppress(OSError):
            return os.path.lexists(path) and file_digest(path).hex() != self.export.files.get(name)
        return True


def stroke_digests(document: "Document") -> set[str]:
    """They do not depend on which way y is taken to grow."""
    strokes = (stroke for page in document.pages for stroke in page.ink.strokes)
    return {f"{zlib.crc32(abs(stroke).tobytes()):08x}" for stroke in strokes}


def sample_of(strokes: set[str]) -> list[str]:
    return sorted(strokes)[:_SAMPLES]


class Ledgers:
    """Each is read once."""

    def __init__(self) -> None:
        self._ledgers: dict[Path, Ledger] = {}

    def of(self, folder: Path) -> Ledger:
        if folder not in self._ledgers:
            real = Path(os.path.realpath(folder))
            self._ledgers[folder] = self._ledgers.setdefault(real, self._ledgers.get(real) or Ledger(real))
        return self._ledgers[folder]

    def owner(self, path: Path) -> Tie | None:
        ledger = self.of(path.parent)
        return Tie(ledger, export) if (export := ledger.owner(path.name)) else None

    def is_export(self, path: Path) -> bool:
        """Whether pyhwr wrote the file as it is."""
        return bool(tie := self.owner(path)) and not tie.is_edited(path.name)  # type: ignore[union-attr]

    def below(self, folder: Path) -> Iterator[Tie]:
        pending, seen = [self.of(folder)], set()
        while pending:
            if (ledger := pending.pop()).folder not in seen:
                seen.add(ledger.folder)
                pending += [self.of(ledger.folder / name) for name in sorted(ledger.subfolders, reverse=True)]
                yield from (Tie(ledger, export) for export in list(ledger.exports.values()))

    def tidy(self) -> None:
        for ledger in set(self._ledgers.values()):
            ledger.tidy()


class FolderTies:
    """Those of a folder's exports in one format, as they were when a run began.

    origins: the notes of the run. walked: the files and folders of which all notes are among those.
    """

    def __init__(self, ties: Iterable[Tie], origins: Iterable[Origin], walked: Iterable[Path]) -> None:
        self._walked, self._tied = list(walked), dict[Origin, Tie]()
        wanted: defaultdict[tuple[object, str], list[Origin]] = defaultdict(list)
        for origin in origins:
            if origin.path:
                wanted[origin.path, origin.member].append(origin)
                wanted[path_id(origin.path), origin.member].append(origin)
        self._others: list[Tie] = []
        for tie in ties:
            member = tie.export.member
            found = wanted.get((tie.export.source_id, member)) or wanted.get((tie.source, member))
            self._tied |= dict.fromkeys(found or (), tie)
            self._others += [tie] * (not found)

    def of(self, origin: Origin) -> Tie | None:
        return self._tied.get(origin)

    @cached_property
    def _gone(self) -> list[Tie]:
        """Their notes are not where they were, or are in a reMarkable's trash."""
        return [
            tie
            for tie in self._others
            if not (source := tie.source)
            or is_gone(source)
            or (tie.export.title != source.name and any(map(source.is_relative_to, self._walked)))
        ]

    def claim(self, strokes: set[str]) -> Tie | None:
        """The export of a note that was renamed to the one with these strokes."""
        if tie := next((tie for tie in self._gone if tie.export.ink and tie.has_ink_of(strokes)), None):
            self._gone.remove(tie)
        return tie

    def orphans(self) -> list[Tie]:
        """Those of deleted notes. If the exports were moved, nobody knows where their notes are."""
        return [
            tie for tie in self._gone if tie.source and tie.export.folder_id == path_id(tie.ledger.folder)
        ]


def is_gone(path: Path) -> bool:
    """As against hidden in a folder that cannot be entered."""
    try:
        path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return True
    except OSError:
        pass
    return False
