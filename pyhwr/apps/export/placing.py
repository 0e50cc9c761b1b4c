"""Writing a note's export: under which name, and in the place of what."""

import logging
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pyhwr.apps.export.adoption import is_earlier_drawing, is_earlier_export
from pyhwr.apps.export.formats import Format, Style
from pyhwr.apps.export.ledger import Export, path_id
from pyhwr.apps.export.serialise import rendered
from pyhwr.apps.export.ties import Ledgers, Origin, Tie, is_gone, sample_of, stroke_digests
from pyhwr.apps.library.keys import content_digest
from pyhwr.base import outputs
from pyhwr.base.files import atomic_write, printable, remove_output, together
from pyhwr.base.outputs import RefusedOutputError, Replaces
from pyhwr.reader.result import Result

if TYPE_CHECKING:
    from pyhwr.ink.document import Document

_NAME_BYTES, _LAST_SECOND = 255, 2**37
_BREAKS_A_LINK = re.compile(r"[#^\[\]|\x00-\x1f]")  # in Obsidian
_IS_INPUT = "is among the inputs, or an input refers to it"

log = logging.getLogger(__name__)


@dataclass
class Subject:
    """What is exported. name: as its user gave it; empty for arrays. date: of its last change, if known."""

    result: Result
    document: "Document"
    origin: Origin
    name: str
    date: str = ""

    @cached_property
    def strokes(self) -> set[str]:
        return stroke_digests(self.document)


class Placed(NamedTuple):
    """is_written: false if all its files were as they should be. missing: as from `rendered`."""

    path: Path
    is_written: bool
    missing: list[str]


def date_of(seconds: float) -> str:
    """The local day of a time stamp, which a damaged file may give any value."""
    return time.strftime("%Y-%m-%d", time.localtime(min(max(seconds, 0), _LAST_SECOND)))


def is_stream(path: Path) -> bool:
    """Such as standard output. Nothing can lie beside it."""
    is_special = os.path.exists(path) and not (path.is_file() or path.is_dir())  # noqa: PTH110
    return is_special or path.parts == ("-",) or bool(re.match(r"/dev/(std|fd/)|/proc/", str(path)))


def _fitted(stem: str, ending: str) -> str:
    """A name that file systems take."""
    while len(os.fsencode(stem + ending)) > _NAME_BYTES:
        stem = stem[:-1]
    return stem + ending


def names_for(place: Path, suffix: str) -> Iterator[Path]:
    """`a.xopp` becomes `a.pdf`; if that is taken, `a.xopp.pdf`, then `a.xopp-2.pdf`."""
    short = Path(place.stem if place.suffix.lower() in (".gz", ".xz") else place.name).stem
    short = short.removesuffix(".excalidraw") or short
    endings = chain([suffix], (f"-{number}{suffix}" for number in count(2)))
    yield place.with_name(_fitted(short, suffix))
    yield from (place.with_name(_fitted(place.name, ending)) for ending in endings)


def _has(path: Path, content: bytes) -> bool:
    return (
        path.is_file()
        and path.stat().st_size == len(content)
        and os.access(path, os.R_OK)
        and path.read_bytes() == content
    )


@dataclass
class Placer:
    """protected: gives the files, with links resolved, that the run's notes are or refer to.

    option: how its user asks to overwrite.
    """

    form: Format
    style: Style
    ledgers: Ledgers
    protected: Callable[[], set[Path]]
    option: str = outputs.OPTION

    def _is_own(self, tie: Tie, subject: Subject, old: Tie | None) -> bool:
        if tie.is_of(subject.origin) or (old and tie.path == old.path):
            return True
        return (not tie.source or is_gone(tie.source)) and tie.has_ink_of(subject.strokes)

    def _objection(
        self, path: Path, subject: Subject, old: Tie | None, is_named: bool, is_known: Callable[[], bool]
    ) -> str | None:
        """Why the path is not free for this note. is_known: whether nothing is lost with the file there."""
        real, tie = Path(os.path.realpath(path)), self.ledgers.owner(path)
        is_others = tie is not None and not self._is_own(tie, subject, old)
        if real in {Path(os.path.realpath(file)) for file in subject.document.referred_files}:
            return _IS_INPUT
        if not os.path.lexists(path):
            is_reserved = tie and is_others and not is_named and tie.source and not is_gone(tie.source)
            return "is the export of another note" if is_reserved else None
        if real in self.protected():
            return _IS_INPUT
        if not path.is_file():
            return None if is_named else "is no plain file"
        if is_others and not (is_named and outputs.overwriting()):
            return "is the export of another note"
        if (tie and not is_others and not tie.is_edited(path.name)) or is_known():
            outputs.unmark_input(path)  # a walk of the notes' folder may have seen it
            return None
        if outputs.is_input(path) and not tie:
            return _IS_INPUT
        if outputs.overwriting():
            outputs.unmark_input(path)
            return None
        if tie:
            return "was edited after it was exported"
        return "is not known as an export of this note" if path.stat().st_size else None

    def _first_free(
        self, paths: Iterable[Path], is_named: bool, objection: Callable[[Path], str | None]
    ) -> Path:
        first = None
        for path in paths:
            if not (reason := objection(path)):
                if first:
                    log.warning(
                        "%s: %s, so it stays, and %s is written.",
                        printable(first[0]),
                        first[1],
                        printable(path.name),
                    )
                return path
            if is_named:
                cure = "" if reason == _IS_INPUT else f", or give {self.option} to replace it"
                raise RefusedOutputError(
                    f"{path}: {reason}, so it is not replaced. Choose another output{cure}."
                )
            first = first or (path, reason)
        raise AssertionError("the names never end")

    def _text(self, subject: Subject, attach: Callable[[str, bytes], str]) -> tuple[bytes, list[str]]:
        from pyhwr.apps.export.attachments import illustrated
        from pyhwr.apps.export.markdown import front_matter

        text, missing = illustrated(subject.result, subject.document, attach, self.style.mark_doubtful)
        head = front_matter(subject.origin.title, subject.date) if subject.origin.path else ""
        return (head + text).encode(), missing

    def _files(
        self, subject: Subject, paths: Iterable[Path], is_named: bool, old: Tie | None
    ) -> tuple[dict[Path, bytes], list[str]]:
        """Each file's content, the export's own first."""

        @cache
        def in_one_piece() -> tuple[bytes, list[str]]:
            return rendered(subject.result, lambda: subject.document, self.form, subject.name, self.style)

        def is_known(path: Path) -> bool:
            if self.form == Format.markdown:
                content = self._text(subject, lambda ending, _: next(_attachment_names(path, ending)).name)[0]
            else:
                content = in_one_piece()[0]
            is_unlisted = not self.ledgers.owner(path)
            return _has(path, content) or (
                is_unlisted and is_earlier_export(path, self.form, subject.result, subject.name)
            )

        main = self._first_free(
            paths, is_named, lambda p: self._objection(p, subject, old, is_named, lambda: is_known(p))
        )
        attached: dict[Path, bytes] = {}
        is_adopted = main.exists() and not self.ledgers.owner(main)

        def attach(ending: str, content: bytes) -> str:
            def objection(path: Path) -> str | None:
                return self._objection(
                    path,
                    subject,
                    old,
                    is_named,
                    lambda: _has(path, content) or (is_adopted and is_earlier_drawing(path)),
                )

            attached[path := self._first_free(_attachment_names(main, ending), is_named, objection)] = content
            return path.name

        content, missing = self._text(subject, attach) if self.form == Format.markdown else in_one_piece()
        return {main: content} | attached, missing

    def place(
        self,
        subject: Subject,
        paths: Iterable[Path],
        is_named: bool,
        old: Tie | None = None,
        made_from: str = "",
    ) -> Placed:
        """Write all the export's files or none, at the first of the paths that is free.

        is_named: the user chose the path, so no other will do. old: the note's earlier export.
        """
        files, missing = self._files(subject, paths, is_named, old)
        main = next(iter(files))
        ledger, owner = self.ledgers.of(main.parent), self.ledgers.owner(main)
        old = old or (owner if owner and self._is_own(owner, subject, None) else None)
        changed = [path for path, content in files.items() if not _has(path, content)]
        with together():
            for path in reversed(changed):  # so that no link ever lacks its file
                with atomic_write(path, Replaces.ANY_FILE) as stream:
                    stream.write(files[path])
            # An edited export stays, and so do the files that it links.
            if old and (old.path == ledger.folder / main.name or not old.is_edited(old.path.name)):
                self.remove(old, sparing={ledger.folder / path.name for path in files})
        if old and old.path != ledger.folder / main.name:
            old.ledger.remove(old.export)
        source = subject.origin.path
        ledger.put(
            Export(
                files={path.name: content_digest(content).hex() for path, content in files.items()},
                format=str(self.form),
                is_named=is_named and not (old and not old.export.is_named),
                source=os.path.relpath(source, ledger.folder) if source else "",
                member=subject.origin.member,
                title=subject.origin.title,
                source_id=path_id(source) if source else "",
                folder_id=path_id(ledger.folder),
                ink=sample_of(subject.strokes),
                made_from="" if missing else made_from,
                shown=[
                    os.path.relpath(os.path.realpath(file), ledger.folder)
                    for file in subject.document.referred_files
                ],
            )
        )
        return Placed(main, bool(changed), missing)

    def remove(self, tie: Tie, sparing: Iterable[Path] = ()) -> None:
        """Delete those of an export's files that nobody has edited, and that no note refers to."""
        for path in {tie.ledger.folder / name for name in tie.export.files}.difference(sparing):
            if path.is_file() and not tie.is_edited(path.name) and path not in self.protected():
                remove_output(path, Replaces.ANY_FILE)


def _attachment_names(main: Path, ending: str) -> Iterator[Path]:
    stem = _BREAKS_A_LINK.sub("_", main.stem)
    endings = chain([f"-{ending}"], (f"-{number}-{ending}" for number in count(2)))
    return (main.with_name(_fitted(stem, each)) for each in endings)
