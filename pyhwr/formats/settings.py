"""The file beside a table that says how it was made, since Kaldi's formats have no room for that.

`feats.ark` has `feats.ark.pyhwr.json`. An scp file has none: its settings are those of the archives that it
points into, so they follow every subset of it. A fingerprint ties the file to the archive's content.
"""

import json
import logging
import os
import re
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write, read_text, remove_output, staged
from pyhwr.base.outputs import Replaces, mark_input
from pyhwr.formats.pipes import announced
from pyhwr.formats.streams import files_behind, is_stored, text_blocks

SUFFIX = ".pyhwr.json"
FORMAT, VERSION = "pyhwr table settings", 1
_MAX_BYTES, _MAX_NAME_BYTES = 2**26, 255
_BLOCKS, _BLOCK_BYTES = 64, 2**14
_ARCHIVE_IN_SCP = re.compile(r"^[ \t]*\S+[ \t]+(.+):[0-9]+(?:\[.*\])?[ \t\r]*$", re.MULTILINE)

Settings = Mapping[str, Any]

log = logging.getLogger(__name__)


def _beside(archive: Path) -> Path:
    archive = archive.resolve() if archive.is_symlink() else archive
    name = os.fsencode(archive.name)
    if len(name) + len(SUFFIX) > _MAX_NAME_BYTES:
        return archive.with_name(f"{archive.name[:32]}-{zlib.crc32(name):08x}{SUFFIX}")
    return archive.with_name(archive.name + SUFFIX)


def _has_settings(archive: Path) -> bool:
    return is_stored(str(_beside(archive)))


def fingerprint(archive: Path) -> str:
    """The size and a checksum: of all bytes up to 1 MB, and of blocks spread evenly over a larger file."""
    size, checksum = archive.stat().st_size, 0
    with archive.open("rb", buffering=0) as stream:
        for block in range(_BLOCKS):
            stream.seek(max(block * _BLOCK_BYTES, block * (size - _BLOCK_BYTES) // (_BLOCKS - 1)))
            checksum = zlib.crc32(stream.read(_BLOCK_BYTES), checksum)
    return f"{size}-{checksum:08x}"


def record_settings(wxfilename: str, settings: Settings | None) -> None:
    """Write the settings of an archive that is complete. With none, those of an earlier archive go."""
    for archive in files_behind(wxfilename):
        if settings:
            stamp = {"format": FORMAT, "version": VERSION, "fingerprint": fingerprint(staged(archive))}
            private = not staged(archive).stat().st_mode & 0o077  # a lattice table's record lists its words
            with atomic_write(_beside(archive), Replaces.IN_PLACE, private) as stream:
                stream.write(json.dumps({**stamp, **settings}).encode() + b"\n")
        elif _has_settings(archive):
            remove_output(_beside(archive), Replaces.IN_PLACE)


def _read(archive: Path) -> Settings:
    if not _has_settings(archive):
        return {}
    path = _beside(archive)
    try:
        settings = json.loads(read_text(path, _MAX_BYTES))
        kind, version, recorded = (settings.pop(name) for name in ("format", "version", "fingerprint"))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        kind = None
    if kind != FORMAT:
        raise damaged(path)
    if version != VERSION:
        raise InputError(f"{path}: has version {version}, and this pyhwr reads {VERSION}. Upgrade pyhwr.")
    mark_input(archive)
    if recorded != fingerprint(archive):
        log.warning("%s is stale, and is not used: another program has changed %s.", path, archive)
        return {}
    return settings


def damaged(name: object) -> InputError:
    return InputError(
        f"{name}: the table's settings are damaged. Write the table again, or delete its {SUFFIX} file."
    )


def archives_in(scripts: Iterable[Path]) -> list[str]:
    """The archives that the lines of some scp files point into, each once."""
    blocks = (block for script in scripts for block in text_blocks(script))
    return list(dict.fromkeys(name for block in blocks for name in _ARCHIVE_IN_SCP.findall(block)))


def settings_by_archive(rspecifier: str) -> dict[Path, Settings]:
    """The settings of each file that a table is read from. They are empty for another program's."""
    options, _, name = rspecifier.partition(":")
    if name.strip() == "-" and "ark" in options.split(","):
        return {Path(name): piped} if (piped := announced()) else {}
    files = files_behind(name)
    if "scp" in options.split(","):
        files = [Path(name) for name in archives_in(files) if is_stored(name)]
    return {archive: _read(archive) for archive in files}


def ink_tables(settings: Settings) -> list[str]:
    """The rspecifiers of the ink that a table was made from."""
    tables = settings.get("ink")
    return [table for table in tables if isinstance(table, str)] if isinstance(tables, list) else []


def shared_settings(archives: Iterable[Settings]) -> dict[str, Any]:
    """The settings on which some archives agree, and the ink of them all."""
    first, *others = list(archives) or [{}]
    shared = {name: value for name, value in first.items() if all(s.get(name) == value for s in others)}
    ink = dict.fromkeys(table for settings in (first, *others) for table in ink_tables(settings))
    return shared | ({"ink": list(ink)} if ink else {})


def read_settings(rspecifier: str) -> dict[str, Any]:
    return shared_settings(settings_by_archive(rspecifier).values())


def processed_settings(rspecifier: str) -> Settings:
    """For features computed from a table's, frame by frame. They are no longer its front end's own."""
    settings = read_settings(rspecifier)
    return settings and {**settings, "processed": True}
