"""The limits on one ink file. They are the same for every format and container."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pyhwr.base.errors import InputError

MAX_BYTES = 2**29  # after unpacking, over all the members of an archive that are read
MAX_DEPTH = 128  # of XML elements, of JSON values, and of groups or references within a document
MAX_COORDINATE = 1e30  # far beyond any device; squares and sums of such values stay finite
LIMITS = {
    "bytes": MAX_BYTES,
    "points": 20_000_000,
    "elements": 40_000_000,  # of XML, or lists and objects of JSON: each costs memory to parse
    "strokes": 1_000_000,
    "pages": 10_000,
    "erasers": 10_000,  # strokes of an eraser or of white ink on one page; each is tried on all the others
    "items": 1_000_000,  # typed texts, pictures and marks
    "members": 100_000,  # of an archive
}

_lowered: ContextVar[tuple[str, dict[str, int]] | None] = ContextVar("lowered", default=None)


class LimitError(InputError):
    """A file is too large. Unlike damage to one stroke or page, this ends the reading."""


@contextmanager
def lowered(whose: str, **counts: int) -> Iterator[None]:
    """Within this block and thread, these of `LIMITS` are lower. whose: for messages, as "the server's"."""
    token = _lowered.set((whose, counts))
    try:
        yield
    finally:
        _lowered.reset(token)


def most(what: str) -> int:
    """The limit that is in force."""
    return (_lowered.get() or ("", {}))[1].get(what, LIMITS[what])


def check(name: object, **counts: int) -> None:
    """Refuse a file that has more of something than `LIMITS` allows."""
    whose, lower = _lowered.get() or ("the", {})
    for what, count in counts.items():
        if count > (limit := most(what)):
            amount = f"{limit >> 20} MB" if what == "bytes" else f"{limit:,} {what}"
            owner = whose if what in lower else "the"
            raise LimitError(f"{name}: holds more than {owner} limit of {amount}. Split it.")


def out_of_memory(name: object) -> LimitError:
    return LimitError(
        f"{name}: needs more memory than there is. Split it, or use a machine with more memory."
    )


def too_deep(name: object) -> LimitError:
    return LimitError(f"{name}: is nested deeper than the limit of {MAX_DEPTH} levels.")
