"""The files under a folder."""

import os
import stat
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pyhwr.base.errors import InputError

OnError = Callable[[str, str], None]  # takes a path and the reason why it cannot be read


class Entry(NamedTuple):
    """path: starts with the root as it was given. absolute: with the links among its folders resolved."""

    path: str
    absolute: str
    status: os.stat_result


def refuse(path: str, reason: str) -> None:
    raise InputError(f"{path}: {reason}.")


def _entries(folder: Entry, on_error: OnError) -> list[Entry]:
    try:
        with os.scandir(folder.path) as listing:
            visible = sorted((item for item in listing if item.name[0] != "."), key=lambda item: item.name)
        os.stat(folder.path + os.sep + os.curdir)  # noqa: PTH116  # it may be listed, yet not entered
    except OSError as error:
        on_error(folder.path, error.strerror or str(error))
        return []
    entries = []
    for item in visible:
        try:
            status = item.stat()
        except OSError as error:
            on_error(item.path, "is a broken link" if item.is_symlink() else error.strerror or str(error))
            continue
        absolute = folder.absolute.rstrip(os.sep) + os.sep + item.name
        if item.is_symlink() and stat.S_ISDIR(status.st_mode):
            absolute = os.path.realpath(absolute)
        entries.append(Entry(item.path, absolute, status))
    return entries


def walk(
    root: Path | str, on_error: OnError = refuse, enter: Callable[[Entry], bool] = lambda _: True
) -> Iterator[Entry]:
    """All that is neither a folder nor hidden, at any depth and in the order of the names; or `root` itself.

    Linked folders are followed, and each folder is read once, under its own name if it has one in `root`.
    What cannot be read goes to `on_error`, and the walk goes on if that returns. `enter` picks subfolders.
    """
    try:
        top = Entry(os.fspath(root), os.path.realpath(root), os.stat(root))  # noqa: PTH116
    except (OSError, ValueError) as error:
        on_error(os.fspath(root), getattr(error, "strerror", None) or str(error))
        return

    def has_own_name_elsewhere(folder: Entry) -> bool:
        if not Path(folder.absolute).is_relative_to(top.absolute):
            return False
        own = Path(folder.absolute).relative_to(top.absolute)
        return Path(top.path, own) != Path(folder.path) and not any(part[0] == "." for part in own.parts)

    pending, seen = [top], set()
    while pending:
        entry = pending.pop()
        if not stat.S_ISDIR(entry.status.st_mode):
            yield entry
        elif entry is top or (
            entry.absolute not in seen and not has_own_name_elsewhere(entry) and enter(entry)
        ):
            seen.add(entry.absolute)
            pending += reversed(_entries(entry, on_error))


def files_in(root: Path | str, on_error: OnError = refuse) -> list[Path]:
    """The regular files of `walk`."""
    return [Path(entry.path) for entry in walk(root, on_error) if stat.S_ISREG(entry.status.st_mode)]
