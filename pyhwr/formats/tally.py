"""Working through a table line by line, where one bad line does not end the run."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from pyhwr.base.errors import InputError
from pyhwr.formats.conventions import conventions

_Line = TypeVar("_Line")
_Result = TypeVar("_Result")

_PROGRESS_SECONDS = 10
log = logging.getLogger(__name__)


class Tally:
    """Counts lines. One that cannot be used is named in the log, and does not end the run."""

    def __init__(self) -> None:
        self.done = self.skipped = 0
        self._reported = time.monotonic()

    @contextmanager
    def line(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            log.warning("%s is skipped: %s", key, error)
            self.skipped += 1
        else:
            self.done += 1
        if time.monotonic() - self._reported > _PROGRESS_SECONDS:
            self._reported = time.monotonic()
            log.info("%d lines so far", self.done + self.skipped)

    def finish(self, source: object) -> None:
        """Report, and fail if nothing was usable. Call it before the outputs are closed."""
        if not (self.done or conventions().empty_input_succeeds):
            raise InputError(f"{source}: no line could be used; {self.skipped} were skipped.")
        log.info("Done %d lines, skipped %d.", self.done, self.skipped)


def each_line(
    lines: Iterable[tuple[str, _Line]], work: Callable[[str, _Line], _Result], source: object
) -> Iterator[tuple[str, _Result]]:
    """Each key with `work(key, line)`, under a `Tally`. An error in reading or writing still ends the run."""
    tally = Tally()
    for key, line in lines:
        results = []
        with tally.line(key):
            results.append((key, work(key, line)))
        yield from results
    tally.finish(source)


def not_empty(entries: Iterable[_Line], source: str) -> Iterator[_Line]:
    """A command that found nothing to work on has failed."""
    empty = True
    for entry in entries:
        empty = False
        yield entry
    if empty and not conventions().empty_input_succeeds:
        raise InputError(f"{source}: gave no entries.")
