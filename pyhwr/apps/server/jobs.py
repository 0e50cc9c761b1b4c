"""The threads that do the server's work, so that a long request holds up only others of its kind."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from enum import Enum, auto
from typing import TypeVar

T = TypeVar("T")

_LONGEST_PAUSE = 1.0  # seconds for which other work waits at one step while someone writes


class Lane(Enum):
    """Each has one thread, in which its requests take turns."""

    writing = auto()  # the page under the pen; the other lanes give way to it
    quick = auto()
    notes = auto()
    saving = auto()
    search = auto()
    lessons = auto()
    programs = auto()


class AbandonedError(Exception):
    """Ends work whose answer nobody waits for."""


class Job:
    """One request's work. It calls `step` between lines, which is where it pauses or ends."""

    def __init__(self, give_way: Callable[[], None] = lambda: None) -> None:
        self.share_done, self.is_abandoned, self._give_way = 0.0, False, give_way

    def step(self, done: int, total: int) -> None:
        self.share_done = done / (total or 1)
        self._give_way()
        if self.is_abandoned:
            raise AbandonedError


class Lanes:
    def __init__(self) -> None:
        self._threads = {lane: ThreadPoolExecutor(1, lane.name) for lane in Lane}
        self._last_writing: list[Future] = []

    def submit(self, lane: Lane, work: Callable[[Job], T]) -> tuple[Job, Future[T]]:
        job = Job() if lane in (Lane.writing, Lane.quick) else Job(self._give_way)
        future = self._threads[lane].submit(work, job)
        if lane == Lane.writing:
            self._last_writing = [future]
        return job, future

    def _give_way(self) -> None:
        # Threads that share the interpreter's lock would slow the writer's many times over.
        wait(self._last_writing, _LONGEST_PAUSE)
