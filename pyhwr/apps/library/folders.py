"""The notes in the files and folders that a user names."""

import logging
import os
import re
import stat
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pyhwr.base.errors import InputError
from pyhwr.base.files import printable, read_text
from pyhwr.base.walk import Entry, walk
from pyhwr.ink.files import limits
from pyhwr.ink.files.notes import Note, find_notes
from pyhwr.ink.files.notes import notes_in as notes_of_file
from pyhwr.reader.corrections_file import SUFFIX as CORRECTIONS_SUFFIX

TERMS_FILE = "pyhwr-words.txt"
NOT_INK = "not ink"
_ROOT = Path("/")

log = logging.getLogger(__name__)


class ListedNote(NamedTuple):
    """name: as its user would write it. place: its path below the folder that was given, or its bare name.

    absolute: its file, with links resolved. terms: from the files of terms in the folders above it.
    """

    note: Note
    name: str
    place: Path
    absolute: Path
    terms: tuple[str, ...] = ()


@dataclass
class Listing:
    """files: all that were seen. passed_over: how many, by reason. failures: how many could not be read."""

    notes: list[ListedNote] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    passed_over: Counter[str] = field(default_factory=Counter)
    failures: int = 0

    def distinct_notes(self) -> list[ListedNote]:
        """A note that was given twice counts where it came first."""
        first: dict[object, ListedNote] = {}
        for listed in self.notes:
            first.setdefault((listed.absolute, listed.note.member), listed)
        return list(first.values())

    def fail(self, name: str, reason: str) -> None:
        log.error("%s: %s.", printable(name), reason.removesuffix("."))
        self.failures += 1

    def report_passed_over(self) -> None:
        if total := self.passed_over.total():
            reasons = ", ".join(f"{count} {reason}" for reason, count in self.passed_over.most_common())
            log.info("Left out %d %s: %s.", total, "file" if total == 1 else "files", reasons)


def reason_of(error: Exception, name: object) -> str:
    """An error's message without the name of the file that it is about."""
    return getattr(error, "strerror", None) or re.sub(rf"^{re.escape(str(name))}[:,] ", "", str(error))


class _Terms:
    """Those of the files of terms in a folder and above it. bound: none is read from outside this folder."""

    def __init__(self, listing: Listing, bound: Path) -> None:
        self._listing, self._bound, self._known = listing, bound, dict[Path, tuple[str, ...]]()

    def of(self, folder: Path) -> tuple[str, ...]:
        if folder not in self._known:
            above = () if folder == folder.parent else self.of(folder.parent)
            self._known[folder] = (*above, *self._read(folder / TERMS_FILE))
        return self._known[folder]

    def _read(self, path: Path) -> list[str]:
        if not (os.path.isfile(path) and path.resolve().is_relative_to(self._bound)):  # noqa: PTH113
            return []
        try:
            return read_text(path).split()
        except (InputError, OSError) as error:
            self._listing.fail(str(path), reason_of(error, path))
            return []


def _candidates(
    entries: Iterable[Entry], listing: Listing, is_export: Callable[[Path], bool], bound: Path
) -> Iterator[tuple[Path, Entry]]:
    for entry in entries:
        path = Path(entry.path)
        if path.name == TERMS_FILE or path.name.endswith(CORRECTIONS_SUFFIX):
            continue
        if not stat.S_ISREG(entry.status.st_mode):
            listing.passed_over[NOT_INK] += 1
        elif bound != _ROOT and not path.resolve().is_relative_to(bound):
            listing.passed_over["link out of the folder"] += 1
        elif is_export(path):
            listing.passed_over["export by pyhwr"] += 1
        else:
            yield path, entry


def notes_in(
    paths: Iterable[os.PathLike[str] | str],
    enter: Callable[[Entry], bool] = lambda folder: True,
    is_export: Callable[[Path], bool] = lambda file: False,
    *,
    confined: bool = False,
) -> Listing:
    """In the order of the paths, and of the names in a folder. What cannot be listed is named and counted.

    With several paths, a folder's name is part of its notes' places. confined: links that lead out of a
    folder are not followed, and no file of terms is read from above it.
    """
    listing, roots = Listing(), [os.fspath(path) for path in paths]
    terms = _Terms(listing, _ROOT)
    for root in roots:
        is_folder, bound = os.path.isdir(root), _ROOT  # noqa: PTH112 (a Path would take "" for ".")
        if confined:
            terms = _Terms(listing, bound := Path(root).resolve())
        entries = walk(root, listing.fail, _within(bound, enter))
        if is_folder:
            found = dict(_candidates(entries, listing, is_export, bound))
            notes, passed = find_notes(found)
        else:
            found = {Path(entry.path): entry for entry in entries}
            notes, passed = notes_of_file(Path(root)) if found else ([], {})
        listing.files += found
        listing.passed_over.update(passed.values())
        top = Path(root) if is_folder else Path(root).parent
        own_name = Path(os.path.normpath(top.absolute())).name if is_folder and len(roots) > 1 else ""
        for note in notes:
            entry = found.get(note.path)
            absolute = Path(entry.absolute if entry else os.path.realpath(note.path))
            if is_folder and _is_too_large(note, entry):
                listing.passed_over[NOT_INK] += 1
                continue
            name = entry.path if entry and note.name == note.path else str(note.name)
            place = Path(own_name, _place(note, top, is_alone=not is_folder and len(roots) == 1))
            listing.notes.append(ListedNote(note, name, place, absolute, terms.of(absolute.parent)))
    return listing


def _place(note: Note, top: Path, is_alone: bool) -> Path:
    """A backup stands for a folder of its notebooks. is_alone: its file is all that the user gave."""
    if note.member is None:
        return note.name.relative_to(top)
    inside = note.name.relative_to(note.path)
    return inside if is_alone else note.path.relative_to(top).with_suffix("") / inside


def _within(bound: Path, enter: Callable[[Entry], bool]) -> Callable[[Entry], bool]:
    return lambda folder: Path(folder.absolute).is_relative_to(bound) and enter(folder)


def _is_too_large(note: Note, entry: Entry | None) -> bool:
    """Such as a film. It is not worth opening, or even hashing."""
    return note.member is None and entry is not None and entry.status.st_size > limits.MAX_BYTES
