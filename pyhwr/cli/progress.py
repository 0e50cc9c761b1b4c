"""A progress bar for `recognize`."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

QUIET_SECONDS = 2.0  # a run that ends sooner shows no bar, and does not pay for importing one


class FileProgress:
    """Shows how much of a file is read, if standard error is a terminal, and leaves no trace there."""

    def __init__(self) -> None:
        self._began, self._title = time.monotonic(), ""
        self._bar: Progress | None = None

    @contextmanager
    def showing(self, title: str) -> Iterator[None]:
        self._title = title
        try:
            yield
        finally:
            self._clear()

    def update(self, done: int, total: int) -> None:
        if done == total:  # the file's warnings come next
            self._clear()
        elif sys.stderr.isatty() and time.monotonic() - self._began >= QUIET_SECONDS:
            self._bar = self._bar or self._start(total)
            self._bar.update(self._bar.task_ids[0], completed=done, refresh=True)

    def _start(self, total: int) -> "Progress":
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task("".join(filter(str.isprintable, self._title)), total=total)
        bar.start()
        return bar

    def _clear(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = None
