"""Digests that change with anything that a reading depends on. None of them loads a model."""

import hashlib
import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from pyhwr.base.code import code_digest
from pyhwr.base.plugins import INK_FORMATS
from pyhwr.reader.options import ReaderOptions

KEY_BYTES = 16
_PACKAGE = Path(__file__).parents[2]
_SETTLED_SECONDS = 2  # a file system's clock may tick this slowly, so a younger stamp proves nothing
_LARGE_BYTES = 2**22  # a larger model is known by its stamp, since hashing it would slow every run


def digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()[:KEY_BYTES]


def stamp_of(paths: Iterable[Path]) -> tuple[str, bool]:
    """What changes when one of the files does, and whether they are old enough for that to be certain."""
    parts, settled = [], True
    for path in paths:
        parts.append("missing")
        with suppress(OSError, ValueError):
            status = path.stat()
            parts[-1] = f"{status.st_size} {status.st_ino} {status.st_mtime_ns} {status.st_ctime_ns}"
            settled &= abs(time.time() - max(status.st_mtime, status.st_ctime)) > _SETTLED_SECONDS
    return digest(" ".join(parts).encode()).hex(), settled


def content_digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:KEY_BYTES]


def file_digest(path: Path) -> bytes:
    """Of its content; empty if there is no such plain file."""
    if not os.path.isfile(path):  # noqa: PTH113 (it never raises, though the name may be too long)
        return b""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()[:KEY_BYTES]


def _files(path: Path) -> list[Path]:
    """A file, or those in a folder and in its subfolders."""
    return list(filter(Path.is_file, sorted([path, *path.glob("[!.]*"), *path.glob("[!.]*/[!.]*")])))


def _of_model(path: Path) -> bytes:
    files = _files(path)
    return digest(
        *(stamp_of([f])[0].encode() if f.stat().st_size > _LARGE_BYTES else file_digest(f) for f in files)
    )


@cache
def _of_pyhwr() -> bytes:
    """Of all its code and models, as they were when the process began, and of the plug-ins that read ink."""
    plugins = json.dumps(INK_FORMATS.versions()).encode()
    return digest(code_digest("pyhwr"), plugins, _of_model(_PACKAGE / "models"))


def _named(options: ReaderOptions) -> dict[str, Any]:
    given = {name: value for name, value in vars(options).items() if name not in ("words", "language")}
    return given | {f"language {place}": language for place, language in enumerate(options.language)}


def _paths(options: ReaderOptions) -> dict[str, Path]:
    """A model or a language may be given by a name or as a file."""
    return {
        name: Path(value)
        for name, value in _named(options).items()
        if name != "writer" and isinstance(value, str | Path) and os.path.exists(value)  # noqa: PTH110
    }


def files_in_options(options: ReaderOptions) -> list[Path]:
    return [file for path in _paths(options).values() for file in _files(path)]


def settings_key(options: ReaderOptions, y_axis: str) -> bytes:
    """Of the code, the models and all the options but the expected words, which may differ between notes."""
    files = {name: [path.name, _of_model(path).hex()] for name, path in _paths(options).items()}
    return digest(_of_pyhwr(), json.dumps([_named(options) | files, y_axis], default=str).encode())
