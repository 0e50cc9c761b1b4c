"""Reading pages for the index, in this process and, once there is enough to do, in several."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from pyhwr.apps.index.postings import IndexedPage
from pyhwr.apps.index.settings import Settings
from pyhwr.base.errors import InputError
from pyhwr.ink.document import Document

if TYPE_CHECKING:
    from pyhwr.apps.index.spotting import Spotter

_SECONDS_ALONE = 2.0  # about what it costs to start other processes

Finished = Iterator[tuple[bytes, IndexedPage]]


def _load(settings: Settings) -> "Spotter":
    from pyhwr.apps.index.spotting import Spotter
    from pyhwr.reader.documents import DocumentReader

    model, words, lm, profiles, writer, _ = settings
    return Spotter(DocumentReader(model, words=words, lm=lm, profiles=profiles, writer=writer, wide=True))


_load_once = cache(_load)


def _read_in_worker(settings: Settings, document: Document) -> IndexedPage:
    return _load_once(settings).index(document)


def _start_worker() -> None:
    """The parent handles Ctrl-C, and a worker does not outlive it even if it is killed."""
    from threadpoolctl import threadpool_limits

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _explaining_failure() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool:
        raise InputError(
            "a process that was reading ink has died, perhaps for want of memory. Search again with fewer "
            "jobs; the pages that were read are kept."
        ) from None


class Workers(ExitStack):
    """The first pages are read here. That checks the settings, and fills the caches for the others."""

    def __init__(self, settings: Settings, jobs: int) -> None:
        super().__init__()
        self._settings, self._jobs = settings, jobs
        self._spotter: Spotter | None = None
        self._pool: ProcessPoolExecutor | None = None
        self._running: dict[Future[IndexedPage], bytes] = {}
        self._seconds = 0.0

    def submit(self, key: bytes, document: Document) -> Finished:
        """Hand in a document of one page. Gives the pages that are finished by now."""
        if self._jobs == 1 or self._seconds <= _SECONDS_ALONE:
            yield key, self._read_here(document)
            return
        if not self._pool:
            self._pool = ProcessPoolExecutor(self._jobs, multiprocessing.get_context("spawn"), _start_worker)
            self.callback(self._pool.shutdown, cancel_futures=True)
        with _explaining_failure():
            self._running[self._pool.submit(_read_in_worker, self._settings, document)] = key
        yield from self.finish(leaving=2 * self._jobs)

    def _read_here(self, document: Document) -> IndexedPage:
        from pyhwr.base.jit import announcing_compilation
        from pyhwr.base.threads import one_blas_thread

        with announcing_compilation(), one_blas_thread():
            self._spotter = self._spotter or _load(self._settings)
            began = time.monotonic()
            page = self._spotter.index(document)
        self._seconds += time.monotonic() - began
        return page

    def finish(self, leaving: int = 0) -> Finished:
        while len(self._running) > leaving:
            for future in wait(self._running, return_when=FIRST_COMPLETED).done:
                with _explaining_failure():
                    page = future.result()
                yield self._running.pop(future), page
