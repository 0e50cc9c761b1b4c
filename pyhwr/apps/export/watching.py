"""Waiting for notes to change."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import watchfiles

from pyhwr.apps.export.ties import Ledgers

_QUIET_MS, _LONGEST_WAIT_MS = 400, 3000  # changes are gathered until they rest, since apps save in steps
_START_MS = 100


def changes(paths: Sequence[Path], output: Path) -> Iterator[None]:
    """Once at the start, and after each change. What changes while the caller works is not missed."""
    named, exports = [Path(os.path.realpath(path)) for path in paths], Path(os.path.realpath(output))
    folders = [path for path in named if path.is_dir()]
    files = [path for path in named if path not in folders]

    def matters(path: Path, ledgers: Ledgers) -> bool:
        if any(path.parent == file.parent and path.name.startswith(file.name) for file in files):
            return True
        return not ledgers.is_export(path) and any(
            path.is_relative_to(folder)
            and not (folder in exports.parents and path.is_relative_to(exports))
            and not any(part.startswith(".") for part in path.relative_to(folder).parts)
            for folder in folders
        )

    # A file's folder is watched, since an app may save by putting a new file in its place.
    batches = watchfiles.watch(
        *folders,
        *{file.parent for file in files},
        watch_filter=None,
        debounce=_LONGEST_WAIT_MS,
        step=_QUIET_MS,
        rust_timeout=_START_MS,
        yield_on_timeout=True,
        recursive=bool(folders),
        ignore_permission_denied=True,
    )
    for number, batch in enumerate(batches):
        ledgers = Ledgers()
        if not number or any(matters(Path(path), ledgers) for _, path in batch):
            yield
