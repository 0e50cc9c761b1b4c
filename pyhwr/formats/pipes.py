"""A table's settings across a shell's pipe, which has no file beside it.

Both ends of a pipe have the same inode. So the writer leaves a note under that number before its first byte,
and the reader takes it once that byte has come.
"""

import json
import os
import stat
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from pyhwr.base.files import atomic_write, cache_folder
from pyhwr.base.outputs import Replaces

UNHEARD = "PYHWR_PIPE_UNHEARD"  # set for a `command |`, whose reader needed the settings before it started
_LIFETIME = 600  # seconds; another program's reader leaves the note lying


def _note_of(stream: Any) -> Path | None:
    with suppress(OSError, ValueError, RuntimeError, AttributeError):
        if stat.S_ISFIFO((status := os.fstat(stream.fileno())).st_mode):
            return cache_folder() / f"{status.st_dev}-{status.st_ino}.pipe"
    return None


def is_heard(wxfilename: str) -> bool:
    """Whether this output is a pipe whose reader can take the settings."""
    return wxfilename.strip() in ("", "-") and UNHEARD not in os.environ and _note_of(sys.stdout) is not None


def announce(first_bytes: bytes, settings: Mapping[str, Any]) -> None:
    """Call it before the first byte goes to standard output, if that `is_heard`."""
    if not (note := _note_of(sys.stdout)):
        return
    with suppress(OSError):
        for old in note.parent.glob("*.pipe"):
            if old.stat().st_mtime < time.time() - _LIFETIME:
                old.unlink()
    # A lattice table's words are known only at its end.
    settings = {name: value for name, value in settings.items() if name != "words"}
    with suppress(OSError), atomic_write(note, Replaces.IN_PLACE, private=True) as stream:
        stream.write(json.dumps({"version": 1, "begins": first_bytes.hex(), "settings": settings}).encode())


@cache
def announced() -> dict[str, Any]:
    """The settings of the table on standard input. It waits for the table's first bytes."""
    if not (note := _note_of(sys.stdin)):
        return {}
    first_bytes = sys.stdin.buffer.peek(1)  # type: ignore[union-attr]
    with suppress(OSError, ValueError, LookupError, TypeError):
        said, age = json.loads(note.read_bytes()), time.time() - note.stat().st_mtime
        note.unlink()
        # An inode is used again after a restart.
        if said["version"] == 1 and age < _LIFETIME and first_bytes.startswith(bytes.fromhex(said["begins"])):
            return dict(said["settings"])
    return {}
