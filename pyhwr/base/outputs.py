"""Which file an output may replace. `files.atomic_write` asks here before it replaces one.

The rules hold inside `guarding`, which every command runs in. A Python program that calls a writer itself
replaces what it names, as `open` would.

Plain text cannot say who wrote it. So each such output gets a receipt in the user's state folder: the
command's name and a digest of the content. Without its receipt, a file counts as the user's own.
"""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from pyhwr.base.errors import InputError

OPTION = "--overwrite"
WORK_VARIABLE = "PYHWR_WORK"  # folders that a recipe or a step owns, one on each line


class Replaces(Enum):
    """What an output may take the place of."""

    EARLIER_OUTPUT = auto()  # only what the same command wrote there, and nobody has edited since
    ANY_FILE = auto()  # anything but an input, as Kaldi's tables do
    IN_PLACE = auto()  # even an input: for profiles, checkpoints, caches and files that were backed up


@dataclass(frozen=True)
class OfKind:
    """A rule's function, with a name for messages, such as `a pyhwr model`."""

    name: str
    matches: Callable[[Path], bool]

    def __call__(self, path: Path) -> bool:
        return self.matches(path)


# A function stands for EARLIER_OUTPUT, and tells by its content whether a file is of the output's kind.
Rule = Replaces | Callable[[Path], bool]
_Identity = tuple[int, int, int]


class RefusedOutputError(InputError):
    """An output would have destroyed a file."""


@dataclass
class _Guard:
    command: str
    overwrite: bool
    option: str
    inputs: set[_Identity] = field(default_factory=set)
    written: set[_Identity] = field(default_factory=set)


_guard: ContextVar[_Guard | None] = ContextVar("guard", default=None)


@contextmanager
def guarding(command: str, overwrite: bool = False, option: str = OPTION) -> Iterator[_Guard]:
    """Hold the block's outputs to the rules. `option` is how its user asks for `overwrite`."""
    token = _guard.set(guard := _Guard(command, overwrite, option))
    try:
        yield guard
    finally:
        _guard.reset(token)


def overwriting() -> bool:
    """Whether the user allowed any file but an input to be replaced."""
    return (guard := _guard.get()) is not None and guard.overwrite


def _identity(file: Path | str | int) -> _Identity | None:
    """The same under every name of a regular file. The time tells it from a later one on its inode."""
    with suppress(OSError, ValueError):
        if stat.S_ISREG((status := os.stat(file)).st_mode):  # noqa: PTH116
            return status.st_dev, status.st_ino, status.st_mtime_ns
    return None


def mark_input(file: Path | str | int) -> None:
    """Protect a file or descriptor that is read, or that an input refers to. It need not exist."""
    if (guard := _guard.get()) and (identity := _identity(file)) and identity not in guard.written:
        guard.inputs.add(identity)


def unmark_input(file: Path | str) -> None:
    """For a file that was only looked at, and turned out to be no input."""
    if (guard := _guard.get()) and (identity := _identity(file)):
        guard.inputs.discard(identity)


def is_input(file: Path | str) -> bool:
    return (guard := _guard.get()) is not None and _identity(file) in guard.inputs


def _digest(path: Path | str) -> str:
    import hashlib  # a command that writes only tables has no need of it

    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _receipt(path: Path | str) -> Path:
    import hashlib

    from platformdirs import user_state_path

    name = hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()[:32]
    return user_state_path("pyhwr", appauthor=False).expanduser() / "outputs" / name  # fails with no home


def _is_earlier_output(path: Path, command: str, new: Path | None) -> bool:
    with suppress(OSError, RuntimeError):
        if new and new.stat().st_size == path.stat().st_size and _digest(new) == _digest(path):
            return True
        return _receipt(path).read_bytes() == os.fsencode(f"{command} {_digest(path)}\n")
    return False


def _in_work_folder(path: Path) -> bool:
    folders = filter(None, os.environ.get(WORK_VARIABLE, "").split("\n"))
    return any(path.resolve().is_relative_to(os.path.realpath(folder)) for folder in folders)


def check_output(path: Path | str, replaces: Rule = Replaces.EARLIER_OUTPUT, new: Path | None = None) -> None:
    """Raise if `path` must not be replaced. Call it before long work, so that a refusal comes at once.

    `new` holds the new content. Nothing is lost if the file has the same, or is empty.
    """
    path = Path(path)
    if path.parts == ("-",) or not (identity := _identity(path)):
        return
    guard, status = _guard.get(), path.stat()
    if guard and identity in guard.inputs and replaces is not Replaces.IN_PLACE:
        raise RefusedOutputError(
            f"{path}: is among the inputs, or an input refers to it, so it is not replaced. "
            "Choose another output."
        )
    if not (status.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise RefusedOutputError(f"{path}: is read-only. Make it writable, or choose another output.")
    if not guard or guard.overwrite or replaces in (Replaces.ANY_FILE, Replaces.IN_PLACE):
        return
    if not status.st_size or identity in guard.written or _in_work_folder(path):
        return
    if not (replaces(path) if callable(replaces) else _is_earlier_output(path, guard.command, new)):
        kind = (
            replaces.name
            if isinstance(replaces, OfKind)
            else f"known as an unchanged output of {guard.command}"
        )
        raise RefusedOutputError(
            f"{path}: exists, and is not {kind}. Choose another output, or give {guard.option} to replace it."
        )


def record_output(path: Path, replaces: Rule) -> None:
    """Note that the running command has written `path`."""
    if not (guard := _guard.get()) or not (identity := _identity(path)):
        return
    guard.written.add(identity)
    if replaces is Replaces.EARLIER_OUTPUT:
        with suppress(OSError, RuntimeError):  # without a receipt, the next run asks for the option
            (receipt := _receipt(path)).parent.mkdir(0o700, parents=True, exist_ok=True)
            receipt.write_bytes(os.fsencode(f"{guard.command} {_digest(path)}\n"))
