"""Checking a data directory against Kaldi's rules, and repairing it."""

import logging
import re
import unicodedata
from collections.abc import Collection
from itertools import pairwise
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import WHITE_SPACE, back_up, read_text
from pyhwr.base.outputs import Replaces
from pyhwr.data.directory import (
    LINE_COMPANIONS,
    WRITER_COMPANIONS,
    DataDir,
    check_not_stale,
    companion_names,
    read_front_end,
    table_names,
)
from pyhwr.formats.keyed import keyed_lines, read_keyed

RESERVED_WORDS = frozenset({"<s>", "</s>", "#0"})
_ADVICE = "Run pyhwr fix-data-dir."
_OFFSET_AND_RANGE = re.compile(r"(:\d+)?(\[[\d:,]*\])?$")
_ODD_SPACE = re.compile(rf"[^\S{WHITE_SPACE}]")

log = logging.getLogger(__name__)


def _rows(path: Path) -> list[tuple[str, str]]:
    """Keys and values in the file's order, with any duplicates, which `read_keyed` would refuse."""
    return [(key, value) for _, key, value in keyed_lines(path)]


def _fault(table: str, value: str) -> str | None:
    """What is wrong with the value of a row, if anything."""
    if table == "text":
        reserved = RESERVED_WORDS.intersection(value.split())
        return f"holds {min(reserved)}, which language models reserve" if reserved else None
    if table == "utt2spk":
        return None if len(value.split()) == 1 else f"needs one writer id without spaces, not {value!r}"
    if table == "utt2num_frames":
        return None if value.isdecimal() else f"needs a number of frames, not {value!r}"
    return None if value else "names no file" if table.endswith(".scp") else "has no value"


def _out_of_order(utt2spk: dict[str, str]) -> tuple[str, str] | None:
    """Two neighbouring keys whose writers sort the other way."""
    return next(((a, b) for a, b in pairwise(sorted(utt2spk)) if utt2spk[a] > utt2spk[b]), None)


def _check_table(path: Path) -> None:
    rows = _rows(path)
    for (before, _), (key, _) in pairwise(rows):
        if key <= before:
            cause = "occurs twice" if key == before else f"follows {before}, but keys are sorted by bytes"
            raise InputError(f"{path}: {key} {cause}. {_ADVICE}")
    for key, value in rows:
        if odd := _ODD_SPACE.search(f"{key} {value}" if path.name == "text" else key):
            space = f"U+{ord(odd[0]):04X} {unicodedata.name(odd[0], 'CONTROL')}"
            raise InputError(
                f"{path}: {key} holds the white space {space}, at which Kaldi does not split words. "
                "Replace it; pyhwr fix-data-dir puts a plain space into a transcript."
            )
        if fault := _fault(path.name, value):
            raise InputError(f"{path}: {key} {fault}. Correct the row, or drop it with pyhwr fix-data-dir.")
    if path.suffix == ".scp":
        archives = {_OFFSET_AND_RANGE.sub("", value): key for key, value in rows if not value.endswith("|")}
        for archive, key in archives.items():
            if not Path(archive).exists():
                raise InputError(f"{path}: {key} points into {archive}, which is gone. Make it again.")
    content = path.read_bytes()
    if content != read_text(path).encode() or not content.endswith(b"\n") or b"\n\n" in content:
        log.warning("%s: Kaldi needs plain UTF-8, no empty rows and an LF after each row. %s", path, _ADVICE)


def validate(folder: Path, ignore: Collection[str] = ()) -> DataDir:
    """The directory, if it keeps Kaldi's rules. The tables in `ignore` are neither needed nor read."""
    names = [name for name in table_names(folder) if name not in ignore]
    if "text" not in names and "text" not in ignore:
        raise InputError(f"{folder}: has no text. Pass --no-text if it needs no transcripts.")
    if not {"ink.scp", "feats.scp"} & set(names):
        raise InputError(f"{folder}: has neither ink.scp nor feats.scp.")
    for name in names:
        _check_table(folder / name)
    directory = DataDir.read(folder, ignore)
    if not directory.keys:
        raise InputError(f"{folder}: holds no lines.")
    utt2spk = directory.tables["utt2spk"]
    if pair := _out_of_order(utt2spk):
        raise InputError(
            f"{folder / 'utt2spk'}: {pair[0]} sorts before {pair[1]}, but its writer {utt2spk[pair[0]]} "
            f"sorts after {utt2spk[pair[1]]}. Start each key with a writer id of fixed width, or run "
            "pyhwr fix-data-dir."
        )
    listed = read_keyed(folder / "spk2utt") if (folder / "spk2utt").is_file() else {}
    if [(writer, keys.split()) for writer, keys in listed.items()] != list(directory.keys_of_writer.items()):
        raise InputError(f"{folder / 'spk2utt'}: is missing or disagrees with utt2spk. {_ADVICE}")
    for name, rows in directory.companions.items():
        if list(rows) != sorted({directory.companion_key(name, key) for key in utt2spk}):
            log.warning(
                "%s: is unsorted or out of step with utt2spk, which Kaldi refuses. %s", folder / name, _ADVICE
            )
    return directory


def _valid_rows(path: Path) -> dict[str, str]:
    rows: dict[str, str] = {}
    faults = {}
    for key, written in _rows(path):
        value = " ".join(written.split()) if path.name == "text" and _ODD_SPACE.search(written) else written
        if rows.setdefault(key, value) != value:
            faults[key] = "has two different rows"
        elif _ODD_SPACE.search(key):
            faults[key] = "has white space in its key"
        elif fault := _fault(path.name, value):
            faults[key] = fault
    for key, fault in faults.items():
        log.warning("%s: %s %s.", path, key, fault)
    return {key: value for key, value in rows.items() if key not in faults}


def _with_sortable_keys(directory: DataDir) -> DataDir:
    """Kaldi needs keys and writers to sort alike. If they do not, prefix each key with its writer."""
    utt2spk = directory.tables["utt2spk"]
    if not _out_of_order(utt2spk):
        return directory
    for mark in "-!":  # the separator must sort before every character of the writer ids
        renamed = {key: f"{writer}{mark}{key}" for key, writer in utt2spk.items()}
        writers = {renamed[key]: writer for key, writer in utt2spk.items()}
        if len(writers) == len(utt2spk) and not _out_of_order(writers):
            log.warning("keys and writers sorted differently, so each key is now WRITER%sKEY.", mark)
            tables = {
                name: {renamed[k]: v for k, v in rows.items()} for name, rows in directory.tables.items()
            }
            by_line = LINE_COMPANIONS if "segments" in directory.companions else directory.companions
            companions = {
                name: {renamed[k]: v for k, v in rows.items()}
                if name in by_line and name not in WRITER_COMPANIONS
                else rows
                for name, rows in directory.companions.items()
            }
            return DataDir(tables, directory.front_end, companions)
    raise InputError("no keys can sort as these writer ids do. Give the writers ids of one width.")


def fix(folder: Path) -> DataDir:
    """Keep the lines that are valid in every table, in Kaldi's form. The old files are backed up."""
    names = table_names(folder)
    check_not_stale(folder, names)
    tables = {name: _valid_rows(folder / name) for name in names}
    keys = {key for name in names for key, _ in _rows(folder / name)}
    companions = {name: _valid_rows(folder / name) for name in companion_names(folder)}
    whole = DataDir(tables, read_front_end(folder), companions)
    lacking = {
        key: [name for name in names if key not in tables[name]]
        or [name for name, rows in companions.items() if whole.companion_key(name, key) not in rows]
        for key in sorted(keys)
    }
    kept = [key for key, missing in lacking.items() if not missing]
    if not kept:
        raise InputError(
            f"{folder}: no key is in all of {', '.join([*names, *companions])}, so nothing was changed."
        )
    for key, missing in lacking.items():
        if missing:
            log.warning("dropped %s: no valid row in %s.", key, ", ".join(missing))
    directory = _with_sortable_keys(whole.subset(kept))
    backup = back_up([folder / name for name in [*names, *companions]], folder / ".backup")
    directory.write(folder, Replaces.IN_PLACE)
    log.info("%s: kept %d of %d lines. The old files are in %s.", folder, len(kept), len(keys), backup)
    return directory
