"""How the ink is read for a search, and a key that changes with anything that the reading depends on."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parents[2]
KEY_BYTES = 16


def digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).digest()[:KEY_BYTES]


def _digest_of_files(paths: Iterable[Path]) -> bytes:
    """Of their content, not of their names."""
    parts = []
    for path in filter(Path.is_file, sorted(paths)):
        with path.open("rb") as stream:
            parts.append(hashlib.file_digest(stream, "sha256").digest())
    return digest(*parts)


class Settings(NamedTuple):
    """As for `Recognizer` and its `recognize`."""

    model: Path | None = None
    words: tuple[str, ...] = ()
    lm: Path | None = None
    profiles: Path | None = None
    writer: str | None = None
    y_axis: str = "auto"

    def key(self) -> bytes:
        """It loads no model."""
        named = self.model, self.lm, self.profiles
        given = [path and (path.exists() or str(path)) for path in named]  # `english` is a name, not a file
        plain = [sorted(set(self.words)), self.writer, self.y_axis, given]
        return digest(
            json.dumps(plain).encode(),
            _digest_of_files([*_PACKAGE.glob("models/*.hwr"), _PACKAGE / "apps/index/weights.json"]),
            *(_digest_of_files([path, *path.glob("[!.]*")]) for path in named if path),
        )


def readers_key() -> bytes:
    """It changes with the code that reads files, which may then take one that it had refused."""
    return _digest_of_files(_PACKAGE.glob("ink/files/*.py"))
