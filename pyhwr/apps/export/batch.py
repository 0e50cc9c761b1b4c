"""Reading the notes in files and folders, and printing or exporting each."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path

from pyhwr.apps.export.formats import PLAIN, Format, Style, format_of
from pyhwr.apps.export.ledger import path_id
from pyhwr.apps.export.placing import Placer, Subject, date_of, is_stream, names_for
from pyhwr.apps.export.serialise import log_missing, rendered
from pyhwr.apps.export.ties import FolderTies, Ledgers, Origin, Tie
from pyhwr.apps.library.folders import NOT_INK, ListedNote, notes_in
from pyhwr.apps.library.keys import digest, stamp_of
from pyhwr.apps.library.library import Library
from pyhwr.apps.library.records import ReadNote
from pyhwr.apps.library.scheduler import Progress
from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write, printable
from pyhwr.base.outputs import Replaces, check_output, mark_input
from pyhwr.reader.report import report
from pyhwr.reader.result import Result

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Order:
    """What is asked for. output: a file, a folder, or `-`. prune: remove the exports of deleted notes.

    inputs: other files that must not be replaced. is_watching: a damaged note may only be half written.
    """

    paths: Sequence[Path]
    form: Format
    output: str = "-"
    style: Style = PLAIN
    prune: bool = False
    inputs: Sequence[Path] = ()
    is_watching: bool = False

    def __post_init__(self) -> None:
        for option, is_given, is_possible, need in [
            ("--paper", self.style.paper, self.form == Format.pdf, "--format=pdf"),
            ("--mark-doubtful", self.style.mark_doubtful, self.form == Format.markdown, "--format=markdown"),
            ("--prune", self.prune, self.output != "-", "--output"),
            ("--watch", self.is_watching, self.output != "-", "--output"),
        ]:
            if is_given and not is_possible:
                raise InputError(f"{option} needs {need}.")


def _origin(listed: ListedNote) -> Origin:
    note = listed.note
    title = (
        note.name.relative_to(note.path.parent)
        if note.name.is_relative_to(note.path.parent)
        else note.name.name
    )
    return Origin(listed.absolute if note.path.is_file() else None, note.member or "", str(title))


class Batch:
    """One pass over an order. It counts the notes that were done, unchanged, and done but incomplete."""

    def __init__(self, order: Order, library: Library) -> None:
        self._order, self._library, self._output = order, library, Path(order.output)
        self._ledgers, output = Ledgers(), os.path.realpath(order.output)
        self.is_printed = is_stream(self._output)
        self.listing = notes_in(
            order.paths, lambda folder: self.is_printed or folder.absolute != output, self._ledgers.is_export
        )
        notes = self.listing.notes if self.is_printed else self.listing.distinct_notes()
        self.listing.notes = [listed._replace(name=str(Path(listed.name))) for listed in notes]
        self._is_folder = not self.is_printed and self._names_a_folder()
        self._placer = Placer(order.form, order.style, self._ledgers, lambda: self._protected)
        self.done = self.unchanged = self.incomplete = self.orphans = 0
        for file in chain(self.listing.files, order.inputs):
            mark_input(file)
        if not (self._is_folder or self.is_printed):
            check_output(self._output, Replaces.ANY_FILE)

    def _names_a_folder(self) -> bool:
        output, paths = self._order.output, self._order.paths
        is_folder = self._output.is_dir() or output.endswith(("/", os.sep))
        several = len(paths) > 1 or paths[0].is_dir() or len(self.listing.notes) > 1
        if (is_folder or several) and (self._output.is_file() or (not is_folder and format_of(output))):
            raise InputError(
                f"{output}: names a file, but several notes or a folder need a folder as --output."
            )
        return is_folder or several

    @cached_property
    def _protected(self) -> set[Path]:
        """It may open every note, so it is asked for only when a file is about to be replaced."""
        files = chain(self._order.inputs, self._library.inputs(self.listing.notes))
        return {Path(os.path.realpath(file)) for file in files}

    @cached_property
    def _ties(self) -> FolderTies:
        ties = self._ledgers.below(self._output) if self._is_folder else ()
        own = (tie for tie in ties if tie.export.format == self._order.form and not tie.export.is_named)
        walked = () if self.listing.failures else (Path(os.path.realpath(path)) for path in self._order.paths)
        return FolderTies(own, map(_origin, self.listing.notes), walked)

    def _made_from(self, listed: ListedNote, version: str, shown: Iterable[Path]) -> str:
        order = self._order
        names = [_origin(listed).title, listed.name if order.form == Format.json else ""]
        stamp = stamp_of(shown if order.form in (Format.pdf, Format.markdown) else ())[0]
        return version and digest(json.dumps([version, order.form, order.style, names, stamp]).encode()).hex()

    def _tie(self, listed: ListedNote) -> Tie | None:
        if self._is_folder:
            return self._ties.of(_origin(listed))
        tie = self._ledgers.owner(self._output)
        return tie if tie and tie.path.name == self._output.name and tie.is_of(_origin(listed)) else None

    def _is_unchanged(self, listed: ListedNote) -> bool:
        if self.is_printed or not (tie := self._tie(listed)) or not tie.export.made_from:
            return False
        folder, export = tie.ledger.folder, tie.export
        if export.folder_id != path_id(folder) or not (
            tie.source == listed.absolute and export.source_id == path_id(listed.absolute)
        ):
            return False  # one of the two was moved, which the ledger has to learn
        version = self._library.version(listed, self._library.look_up(listed)[0])
        is_current = export.made_from == self._made_from(
            listed, version, (folder / file for file in export.shown)
        )
        return is_current and all(
            (folder / name).is_file() and not tie.is_edited(name) for name in export.files
        )

    def run(self, progress: Progress | None = None, pause: Callable[[], None] = lambda: None) -> None:
        """A note that fails is logged and counted. pause: is called before anything is printed."""
        notes = [listed for listed in self.listing.notes if not self._is_unchanged(listed)]
        self.unchanged = len(self.listing.notes) - len(notes)
        for read in self._library.read(notes, "results", progress):
            if not (read.record.is_ink or read.listed.note.is_named):
                self.listing.passed_over[NOT_INK] += 1
                continue
            pause()
            try:
                printed = self._take(read)
            except (InputError, OSError) as error:
                log.error(
                    "%s",
                    f"{error.filename or read.listed.name}: {error.strerror}"
                    if isinstance(error, OSError)
                    else error,
                )
                self.listing.failures += 1
                continue
            if self.is_printed:
                with atomic_write(self._output) as stream:
                    stream.write(b"\n" * (self._order.form == Format.markdown and self.done > 0) + printed)
            self.done += 1
        if self._is_folder:
            self._see_to_orphans()
        self._ledgers.tidy()

    def _take(self, read: ReadNote) -> bytes:
        """It gives what is to be printed."""
        name, order = printable(read.listed.name), self._order
        if read.record.fault:
            raise InputError(f"{name}: {read.record.fault}")
        report(result := read.result(), name)
        if self.is_printed:
            content, missing = rendered(
                result, lambda: self._library.document(read), order.form, read.listed.name, order.style
            )
            if len(self.listing.notes) > 1 and order.form != Format.json:
                log.info("%s", name)
        else:
            content, missing = b"", self._export(read, result)
        log_missing(missing, name)
        self.incomplete += bool(missing or result.is_damaged)
        return content

    def _export(self, read: ReadNote, result: Result) -> list[str]:
        listed, old = read.listed, self._tie(read.listed)
        if self._order.is_watching and result.is_damaged and old and old.path.exists():
            raise InputError(f"{printable(listed.name)}: may be half written, so its export stays as it is.")
        date = date_of(listed.note.modified or listed.note.path.stat().st_mtime)
        subject = Subject(result, self._library.document(read), _origin(listed), listed.name, date)
        shown = (Path(os.path.realpath(file)) for file in subject.document.referred_files)
        # A file with warnings is gone through at each run, so that they are told again.
        version = "" if result.warnings else self._library.version(listed, read.record)
        paths: Iterable[Path] = [self._output]
        if self._is_folder:
            old = old or self._ties.claim(subject.strokes)
            paths = self._paths(listed, old)
        placed = self._placer.place(
            subject, paths, not self._is_folder, old, self._made_from(listed, version, shown)
        )
        if self._is_folder:
            self._list_subfolders(placed.path)
            if placed.is_written and len(self.listing.notes) > 1:
                log.info("%s", printable(placed.path))
        return placed.missing

    def _paths(self, listed: ListedNote, old: Tie | None) -> Iterator[Path]:
        """A note keeps its export's name until it is renamed itself."""
        origin, place = _origin(listed), self._output / listed.place
        if old:
            kept = self._output / os.path.relpath(old.path, os.path.realpath(self._output))
            if old.is_of(origin) and old.export.title == origin.title:
                yield kept
                place = kept.with_name(place.name)
            elif (
                old.source
                and old.source.parent == listed.absolute.parent
                and "/" not in origin.title + old.export.title
            ):
                place = kept.with_name(place.name)
        yield from names_for(place, self._order.form.suffix)

    def _list_subfolders(self, path: Path) -> None:
        folder = self._output
        for name in path.relative_to(self._output).parts[:-1]:
            self._ledgers.of(folder).add_subfolder(name)
            folder /= name

    def _see_to_orphans(self) -> None:
        for tie in self._ties.orphans():
            if tie.ledger.exports.get(tie.path.name) != tie.export:  # another note has the name now
                continue
            self.orphans += 1
            name, note = (
                printable(self._output / os.path.relpath(tie.path, os.path.realpath(self._output))),
                printable(tie.export.title),
            )
            if not os.path.lexists(tie.path) and not self._order.prune:
                continue
            if not self._order.prune:
                log.warning("%s: its note, %s, is gone. --prune removes the export.", name, note)
                continue
            with suppress(InputError):  # it is read-only
                if not tie.is_edited(tie.path.name):
                    self._placer.remove(tie)
            tie.ledger.remove(tie.export)
            if os.path.lexists(tie.path):
                log.warning(
                    "%s: its note, %s, is gone, but it stays, since it was edited or is in use.", name, note
                )
            else:
                log.info("%s: is removed, since its note, %s, is gone.", name, note)
