"""The notebooks in a reMarkable's `xochitl` folder, or in an archive of it.

All of a notebook's files start with its id: `ID.metadata` has its name and its folder's id, `ID.content` its
pages, and `ID/` their ink. The first firmware kept all the pages in `ID.lines`.
"""

import json
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from pyhwr.ink.files import limits
from pyhwr.ink.files.archives import Archive

_NAME_BYTES = 200


class Notebook(NamedTuple):
    """key: the path of its files, up to the id. name: with its folders, as the device shows it."""

    key: str
    pages: list[str]
    name: PurePosixPath | None
    is_deleted: bool
    modified: float | None


def _metadata(archive: Archive, key: str) -> dict[str, Any]:
    """Empty if it is missing or damaged, since the ink can be read without it."""
    try:
        content = json.loads(archive.read(f"{key}.metadata"))
    except limits.LimitError:
        raise
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def _file_name(title: object) -> str:
    """A visible name may hold slashes, or be `..`."""
    plain = re.sub(r"[/\\\0-\x1f]", "-", str(title)).encode(errors="replace")[:_NAME_BYTES]
    return plain.decode(errors="ignore").strip().lstrip(".") or "Untitled"


def _seconds(stamp: Any) -> float | None:
    """The device writes milliseconds, and some tools nanoseconds."""
    with suppress(ValueError, TypeError, OverflowError):
        seconds = int(stamp) / 1000
        seconds = seconds / 1e6 if seconds > 1e12 else seconds
        return seconds if 0 < seconds < 1e11 else None
    return None


def notebooks(archive: Archive) -> list[Notebook]:
    """All of them, by their keys. Those that have no pages of ink are PDFs or e-books."""
    pages: dict[str, list[str]] = defaultdict(list)
    for path in sorted(archive.members):
        key, _, suffix = path.rpartition(".")
        if suffix == "rm":
            pages[path.rpartition("/")[0]].append(path)
        elif suffix in ("content", "lines"):
            pages[key] += [path] * (suffix == "lines")
    metadata = {key: _metadata(archive, key) for key in (path[:-9] for path in archive.like(r".*\.metadata"))}
    found = []
    for key in sorted(pages):
        own, names, is_deleted = metadata.get(key, {}), [], f"{key}.tombstone" in archive.members
        entry, seen = own, {key}
        while entry and len(seen) <= limits.MAX_DEPTH:
            names.append(_file_name(entry.get("visibleName", "")))
            is_deleted |= bool(entry.get("deleted")) or entry.get("parent") == "trash"
            parent = key[: key.rfind("/") + 1] + str(entry.get("parent"))
            entry = {} if parent in seen else metadata.get(parent, {})
            seen.add(parent)
        name = PurePosixPath(*reversed(names)) if names else None
        if pages[key] or own.get("type") != "CollectionType":
            found.append(Notebook(key, pages[key], name, is_deleted, _seconds(own.get("lastModified"))))
    return found
