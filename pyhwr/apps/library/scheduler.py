"""Getting pages read: in this process at first and, once there is more to do, in several."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pyhwr.apps.library.folders import ListedNote
from pyhwr.apps.library.records import ReadNote
from pyhwr.apps.library.store import Store, Table
from pyhwr.base.errors import InputError

if TYPE_CHECKING:
    from pyhwr.apps.library.pages import PageJob, PageWork
    from pyhwr.apps.library.workers import Workers

Progress = Callable[[int, int], None]

_SECONDS_ALONE = 2.0  # about what it costs to start a worker that cannot be forked


def _size(listed: ListedNote) -> int:
    with suppress(OSError):
        return max(sum(file.stat().st_size for file in listed.note.files), 1)
    return 1


class Scheduler:
    """The first page is read here. That checks the settings, and loads all that the workers will share."""

    def __init__(
        self,
        store: Store,
        work: Callable[[], "PageWork"],
        jobs: int,
        wanted: Table,
        notes: Sequence[ListedNote],
        progress: Progress | None,
    ) -> None:
        self._store, self._work, self._jobs, self._wanted = store, work, jobs, wanted
        self._notes, self._progress = notes, progress
        self._workers: Workers | None = None
        self._readers: dict[str, list[ReadNote]] = {}  # who waits for each page that is being read
        self._shares: dict[str, float] = {}  # its part of the bytes
        self._begun, self._done, self._total, self._seconds = 0, 0.0, 0, 0.0

    def begin(self, read: ReadNote, jobs: dict[str, "PageJob"]) -> Iterator[tuple[str, "PageJob"]]:
        """For each note in turn. Gives those of its jobs that are not running for another note already."""
        self._begun += 1
        if not self._total and jobs and self._progress:  # notes before the first new page do not count
            self._total = sum(map(_size, self._notes[self._begun - 1 :]))
        size = _size(read.listed) if self._total else 0
        self._done += 0 if jobs else size
        for key, job in jobs.items():
            self._shares[key] = self._shares.get(key, 0) + size / len(jobs)
            self._readers.setdefault(key, []).append(read)
            if len(self._readers[key]) == 1:
                yield key, job

    def submit(self, read: ReadNote, key: str, job: "PageJob") -> None:
        work, stored = self._work(), bytes.fromhex(key)
        work.reader(job.words)  # a bad option ends the run here, and a new graph is built only once
        lacks_result = key not in read.pages.get("results", [key])
        lattices = None if lacks_result else self._store.get("lattices", [stored]).get(stored)
        if workers := self._workers or self._start_workers():
            self._deliver(workers.submit(key, job, self._wanted, lattices))
            return
        share, began = self._shares[key] / job.page.ink.num_strokes, time.monotonic()

        def advance(strokes: int) -> None:
            self._shares[key] -= share * strokes
            self._advance(share * strokes)

        try:
            outcome: Any = work.do(job, self._wanted, lattices, advance)
        except InputError as error:
            outcome = error
        self._seconds += time.monotonic() - began
        self._deliver([(key, outcome)])

    def _start_workers(self) -> "Workers | None":
        if self._jobs > 1 and self._seconds:
            from pyhwr.apps.library.workers import Workers, can_fork

            if can_fork() or self._seconds > _SECONDS_ALONE:
                self._workers = Workers(self._work().do, self._jobs)
        return self._workers

    def wait_for(self, read: ReadNote) -> None:
        while read.missing and self._workers:
            self._deliver(self._workers.collect())

    def _deliver(self, outcomes: Iterable[tuple[str, dict[Table, bytes] | InputError]]) -> None:
        for key, outcome in outcomes:
            readers = self._readers.pop(key)
            for read in readers:
                read.missing.discard(key)
                if isinstance(outcome, InputError):
                    read.record = read.record._replace(fault=str(outcome))
                    continue
                for table in read.pages.keys() & outcome.keys():
                    read.pages[table][key] = outcome[table]
            if not isinstance(outcome, InputError) and any(read.record.content for read in readers):
                for table, value in outcome.items():
                    self._store.put(table, bytes.fromhex(key), value)
                if "postings" in outcome:
                    self._store.remove("lattices", [bytes.fromhex(key)])
            self._advance(self._shares.pop(key))

    def _advance(self, size: float) -> None:
        self._done += size
        if self._progress:
            self._progress(min(round(self._done), self._total), self._total)

    def close(self) -> None:
        if self._workers:
            self._workers.close()
