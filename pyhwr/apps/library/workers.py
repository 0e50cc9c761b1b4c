"""Processes that each work on one page at a time, so that it is known which page a dead one had."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from pyhwr.base.errors import InputError
from pyhwr.base.threads import use_one_thread

_DIED = "the process that was reading it has died, perhaps for want of memory. Try again with fewer --jobs."


def can_fork() -> bool:
    """A forked worker starts at once, and shares the models' memory. That is safe only without threads."""
    return sys.platform == "linux" and threading.active_count() == 1


def _serve(work: Callable[..., Any], connection: Connection) -> None:
    """The parent handles Ctrl-C and warnings, and a worker does not outlive it even if it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.disable()
    use_one_thread()
    threading.Thread(target=watch, daemon=True).start()
    with suppress(EOFError, ConnectionError, MemoryError):
        while True:
            arguments = connection.recv()
            try:
                outcome = work(*arguments)
            except InputError as error:
                outcome = InputError(str(error))
            connection.send(outcome)


class Workers:
    """At most `most` processes that call `work`. An outcome is what it gave, or an InputError."""

    def __init__(self, work: Callable[..., Any], most: int) -> None:
        self._work, self._most = work, most
        self._processes: dict[Connection, Any] = {}
        self._busy: dict[Connection, Hashable] = {}

    def submit(self, key: Hashable, *arguments: Any) -> Iterator[tuple[Any, Any]]:
        """Wait for a free worker, and hand it the job. Gives the keys and outcomes of those that ended."""
        ended = self.collect() if len(self._busy) == self._most else []
        connection = next((each for each in self._processes if each not in self._busy), None) or self._start()
        self._busy[connection] = key
        with suppress(ConnectionError):  # `collect` finds it dead
            connection.send(arguments)
        return iter(ended)

    def collect(self) -> list[tuple[Any, Any]]:
        """Wait until a job ends."""
        ready: list[Any] = wait(list(self._busy)) if self._busy else []
        return [(self._busy.pop(connection), self._receive(connection)) for connection in ready]

    def _start(self) -> Connection:
        context: Any = multiprocessing.get_context("fork" if can_fork() else "spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(self._work, theirs), daemon=True)
        process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def _receive(self, connection: Connection) -> Any:
        try:
            return connection.recv()
        except (EOFError, OSError):
            self._stop(connection)
            return InputError(_DIED)

    def _stop(self, connection: Connection) -> None:
        process = self._processes.pop(connection)
        process.kill()
        process.join()
        connection.close()

    def close(self) -> None:
        for connection in list(self._processes):
            self._stop(connection)
        self._busy.clear()
