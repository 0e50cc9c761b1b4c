"""Reading notes through the cache, on several cores, with the outcomes in the order of the notes."""

import json
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pyhwr.apps.library.folders import ListedNote, reason_of
from pyhwr.apps.library.keys import digest, file_digest, files_in_options, settings_key, stamp_of
from pyhwr.apps.library.records import (
    ReadNote,
    Record,
    forget,
    packed_result,
    put_record,
    record_key,
    records,
    unpacked_result,
)
from pyhwr.apps.library.scheduler import Progress, Scheduler
from pyhwr.apps.library.store import Store, Table
from pyhwr.base.errors import InputError
from pyhwr.ink.y_axis import YAxis
from pyhwr.reader.corrections_file import sidecar_of
from pyhwr.reader.options import ReaderOptions
from pyhwr.reader.result import Result

if TYPE_CHECKING:
    from pyhwr.apps.library.pages import PageJob, PageWork
    from pyhwr.ink.document import Document

_NOTES_AHEAD = 4  # for each job: so many may wait for an earlier one


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def files_of(listed: ListedNote) -> list[Path]:
    """All that its reading depends on. They need not exist."""
    return [*listed.note.files, sidecar_of(listed.note)]


class Library:
    """place, cache: where the readings are kept, and whether. jobs: the most processes that read ink.

    One thread may use it. Closing it forgets the notes that were deleted.
    """

    def __init__(
        self,
        options: ReaderOptions,
        y_axis: str = "auto",
        *,
        place: Path | str | None = None,
        cache: bool = True,
        jobs: int = 1,
    ) -> None:
        if jobs < 1:
            raise InputError(f"the number of jobs is 1 or more, not {jobs}.")
        if y_axis not in list(YAxis):
            raise InputError(f"the y axis is auto, up or down, not {y_axis!r}.")
        self.options, self.y_axis, self.jobs = options, y_axis, jobs
        self._settings, self.store = settings_key(options, y_axis), Store(place, cache)
        self._digests: dict[tuple[Path, str], bytes] = {}
        self._seen: set[bytes] = set()
        self._changed: dict[bytes, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        with closing(self.store):
            if kind is None:
                self.forget()

    def forget(self) -> None:
        forget(self.store, self._seen, self._changed)
        self._seen, self._changed, self._digests = set(), {}, {}

    def refresh(self) -> None:
        """Notice if a model's or a profile's file has changed."""
        if self._settings != (settings := settings_key(self.options, self.y_axis)):
            self._settings = settings
            vars(self).pop("work", None)

    @cached_property
    def work(self) -> "PageWork":
        from pyhwr.apps.library.pages import PageWork

        return PageWork(self.options)

    def _words(self, listed: ListedNote) -> tuple[str, ...]:
        return tuple(sorted({*self.options.words, *listed.terms}))

    def _key(self, listed: ListedNote) -> bytes:
        return record_key(digest(self._settings, json.dumps(self._words(listed)).encode()), listed)

    def look_up(self, listed: ListedNote) -> tuple[Record, Record | None]:
        """A record of the note's files as they are now, and the one in the cache, which may be out of date.

        The two are the same if nothing has changed. A pipe has no content, and is never kept.
        """
        if not listed.note.path.is_file():
            return Record("", ""), None
        self._seen.add(key := self._key(listed))
        old, (stamp, settled) = records(self.store, [key]).get(key), stamp_of(files_of(listed))
        if old and not (old.pages or old.was_named == listed.note.is_named):
            return self._as_it_is(listed, stamp if settled else ""), old
        if old and settled and old.stamp == stamp:
            return old, old
        now = self._as_it_is(listed, stamp if settled else "")
        if not old or old.content != now.content:
            return now, old
        if settled:
            put_record(self.store, key, old := old._replace(stamp=stamp))
        return old, old

    def _as_it_is(self, listed: ListedNote, stamp: str) -> Record:
        try:
            # The notebooks of a backup share its file, which is hashed only once.
            parts = [self._digest(file, stamp and stamp_of([file])[0]) for file in files_of(listed)]
        except OSError:  # reading it will say why
            return Record("", "")
        return Record(digest(*parts).hex(), stamp, was_named=listed.note.is_named)

    def _digest(self, file: Path, stamp: str) -> bytes:
        if not stamp or (file, stamp) not in self._digests:
            self._digests[file, stamp] = file_digest(file)
        return self._digests[file, stamp]

    def version(self, listed: ListedNote, record: Record) -> str:
        """It changes whenever the note's result may. Empty if that cannot be known."""
        words = json.dumps(self._words(listed)).encode()
        return record.content and digest(self._settings, words, record.content.encode()).hex()

    def _referred_files(self, listed: ListedNote) -> list[Path] | None:
        """Those that the note shows, or None if it is no ink. It is opened only if the cache cannot tell."""
        from pyhwr.ink.files.source import NotInkError

        now, old = self.look_up(listed)
        if now is old:
            return list(map(Path, now.referred)) if now.is_ink else None
        try:
            return listed.note.read(self.y_axis).referred_files if now.content else []
        except (InputError, OSError) as error:
            return None if isinstance(error, NotInkError) else []

    def inputs(self, notes: Iterable[ListedNote]) -> Iterator[Path]:
        """The files of the options and of those notes that hold ink or were named, and all that they show."""
        yield from files_in_options(self.options)
        for listed in notes:
            if (referred := self._referred_files(listed)) is not None or listed.note.is_named:
                yield from (*files_of(listed), *(referred or ()))

    def document(self, read: ReadNote) -> "Document":
        """The ink that was read."""
        document = read.document or read.listed.note.read(self.y_axis)
        if not read.document and self.look_up(read.listed)[0].content != read.record.content:
            raise InputError(f"{read.listed.name}: was changed while it was read. Try again.")
        return document

    def result(self, listed: ListedNote) -> Result:
        """Of one note. An InputError says why there is none."""
        [read] = self.read([listed], "results")
        if read.record.fault:
            raise InputError(f"{listed.name}: {read.record.fault}")
        return read.result()

    def read(
        self, notes: Sequence[ListedNote], wanted: Table, progress: Progress | None = None
    ) -> Iterator[ReadNote]:
        """With each page's `results` or `postings`. progress: is told the bytes done, and all the bytes."""
        with closing(
            Scheduler(self.store, lambda: self.work, self.jobs, wanted, notes, progress)
        ) as scheduler:
            waiting: deque[ReadNote] = deque()

            def complete(most_waiting: int) -> Iterator[ReadNote]:
                while waiting and (not waiting[0].missing or len(waiting) > most_waiting):
                    scheduler.wait_for(waiting[0])
                    yield self._with_corrections(waiting.popleft())

            for listed in notes:
                read, jobs = self._cached(listed, wanted)
                waiting.append(read)
                for key, job in scheduler.begin(read, jobs):
                    scheduler.submit(read, key, job)
                    yield from complete(len(waiting))
                yield from complete(_NOTES_AHEAD * (self.jobs - 1))
            yield from complete(0)

    def _pages(self, table: Table, keys: Iterable[str]) -> dict[str, bytes]:
        return {key.hex(): value for key, value in self.store.get(table, map(bytes.fromhex, keys)).items()}

    def _cached(self, listed: ListedNote, wanted: Table) -> tuple[ReadNote, dict[str, "PageJob"]]:
        """What the cache has of a note, and the jobs that give the rest."""
        now, old = self.look_up(listed)
        if now is old:
            keys = {key for *_, key in now.pages}
            read = ReadNote(listed, now, {wanted: self._pages(wanted, keys)})
            whole = self._pages("results", [now.corrected]) if now.corrected else {}
            read.corrected = unpacked_result(whole[now.corrected]) if whole else None
            if read.pages[wanted].keys() == keys and bool(whole) == bool(now.corrected):
                return read, {}
        read, jobs = self._opened(listed, Record(now.content, now.stamp, was_named=listed.note.is_named), old)
        # Corrections are laid over the pages' results, so a search needs those too.
        tables: set[Table] = {wanted, "results"} if read.corrections else {wanted}
        read.pages = {table: self._pages(table, jobs) for table in tables}
        read.missing = {key for key in jobs if any(key not in found for found in read.pages.values())}
        return read, {key: job for key, job in jobs.items() if key in read.missing}

    def _opened(
        self, listed: ListedNote, now: Record, old: Record | None
    ) -> tuple[ReadNote, dict[str, "PageJob"]]:
        """Its record is stored before its pages are read, so that an interrupted run keeps those."""
        from pyhwr.ink.files.source import NotInkError
        from pyhwr.reader.corrections_file import stored_corrections
        from pyhwr.reader.whole import whole_result

        read, jobs, name = ReadNote(listed, now), {}, listed.note.path
        try:
            read.document = document = listed.note.read(self.y_axis)
            read.corrections = stored_corrections(document, listed.note)
        except OSError as error:  # it may work the next time, so it is not stored
            return ReadNote(listed, now._replace(fault=f"{reason_of(error, name)}.")), {}
        except InputError as error:
            fault = reason_of(error, name if str(error).startswith(str(name)) else listed.note.name)
            read.record, is_sound = (
                now._replace(fault=fault, is_ink=not isinstance(error, NotInkError)),
                False,
            )
        else:
            learnt = self.work.unknown([word for each in read.corrections for word in each.text.split()])
            pages, rest = [], whole_result([], document)
            for number, first, job in self.work.jobs(
                document, tuple(sorted({*self._words(listed), *learnt}))
            ):
                pages.append((number, first, key := job.key(self._settings).hex()))
                jobs[key] = job
            read.record = now._replace(
                pages=pages,
                rest=json.loads(json.dumps(rest, default=vars)),
                referred=[str(path.absolute()) for path in document.referred_files],
                corrected=self.version(listed, now) if read.corrections else "",
            )
            is_sound = not rest.is_damaged
        if old and not is_sound:
            read.record = read.record._replace(spare=sorted(set(old.keys)))
        if now.content and self.look_up(listed)[0].content != now.content:  # saved meanwhile
            read.record = read.record._replace(content="")
        if read.record.content:
            put_record(self.store, self._key(listed), read.record)
            if old and old.content != now.content:
                self._changed[self._key(listed)] = now.content
        return read, jobs

    def _with_corrections(self, read: ReadNote) -> ReadNote:
        if read.corrections and read.document and not read.record.fault:
            from pyhwr.reader.corrections import corrected

            read.corrected = corrected(read.result(), read.document, read.corrections)
            if read.record.content:
                self.store.put("results", bytes.fromhex(read.record.corrected), packed_result(read.corrected))
        return read
