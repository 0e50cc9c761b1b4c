"""Noticing that an archive which a data directory shares with another has been written anew.

A subset's scp files hold offsets into its source's archives. Once those are replaced, the offsets lead to
other lines' data, or to other features.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text
from pyhwr.base.outputs import mark_input
from pyhwr.formats.settings import fingerprint

RECORD = ".archives.json"
_VERSION = 1
_POSITION = re.compile(r":\d+(\[[\d:,]*\])?$")  # in a row of an scp file: an offset, and any range


def _archives(rows: Iterable[str]) -> list[Path]:
    return sorted({Path(row[: position.start()]) for row in rows if (position := _POSITION.search(row))})


def mark_archives(tables: Mapping[str, Mapping[str, str]]) -> None:
    """Keep outputs from replacing the archives that a directory's scp files point into."""
    for archive in _archives(
        row for name, rows in tables.items() if name.endswith(".scp") for row in rows.values()
    ):
        mark_input(archive)


def record_of(folder: Path, files: Mapping[str, str]) -> str | None:
    """The fingerprints of the archives outside `folder` that its scp files, given as text, point into."""
    tables = {}
    for name, content in files.items():
        rows = (row.partition(" ")[2] for row in content.split("\n")) if name.endswith(".scp") else ()
        outside = (path for path in _archives(rows) if not path.resolve().is_relative_to(folder.resolve()))
        if archives := {str(path): fingerprint(path) for path in outside if path.is_file()}:
            tables[name] = {"sha256": hashlib.sha256(content.encode()).hexdigest(), "archives": archives}
    return json.dumps({"version": _VERSION, "tables": tables}, indent=1) + "\n" if tables else None


def check_shared_archives(folder: Path, names: Iterable[str]) -> None:
    """Refuse the tables among `names` whose archives have changed while they themselves have not."""
    if not (path := folder / RECORD).is_file():
        return
    try:
        record = json.loads(read_text(path))
        if record["version"] != _VERSION:
            raise InputError(f"{path}: was written by a later pyhwr. Upgrade this one.")
        changed = [
            (name, archive)
            for name in names
            if (table := record["tables"].get(name))
            and table["sha256"] == hashlib.sha256((folder / name).read_bytes()).hexdigest()
            for archive, recorded in table["archives"].items()
            if Path(archive).is_file() and fingerprint(Path(archive)) != recorded
        ]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is damaged. Make the data directory again, or delete this file.") from None
    if changed:
        name, archive = changed[0]
        raise InputError(
            f"{folder / name}: is stale, since {archive} has been written again, perhaps with another front "
            f"end or other lines. Make {folder} again from its source."
        )
