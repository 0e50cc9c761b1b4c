"""Kaldi data directories: reading, writing, subsetting, combining and splitting them."""

import hashlib
import logging
from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path
from typing import TypeVar

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text, remove_output, together, write_text
from pyhwr.base.outputs import Replaces, mark_input
from pyhwr.data.shared_archives import RECORD, check_shared_archives, mark_archives, record_of
from pyhwr.features.tables import frontend_of
from pyhwr.formats.keyed import encode_key, read_keyed
from pyhwr.formats.settings import settings_by_archive

# The files that hold one row for each line of ink. `spk2utt` is derived from `utt2spk`.
TABLES = ("text", "ink.scp", "feats.scp", "utt2num_frames", "utt2spk")
# Kaldi's other tables, which pyhwr does not use but keeps consistent. They are keyed by line, by writer or by
# recording. `segments` names each line's recording; without it, each line is a recording.
LINE_COMPANIONS = ("segments", "utt2dur", "utt2uniq", "utt2lang", "utt2warp", "vad.scp", "images.scp")
WRITER_COMPANIONS = ("cmvn.scp", "spk2gender", "spk2warp")
COMPANIONS = (*LINE_COMPANIONS, *WRITER_COMPANIONS, "wav.scp", "reco2dur", "reco2file_and_channel")
FRONT_END = "frontend.json"
FROM_FEATURES = ("feats.scp", "utt2num_frames", "cmvn.scp", "vad.scp")
# These can be computed again, so they are replaced like any Kaldi table. The others are a corpus.
_DERIVED = (*FROM_FEATURES, FRONT_END, RECORD, "spk2utt")

T = TypeVar("T")

log = logging.getLogger(__name__)


def evenly_spread(items: Sequence[T], count: int) -> list[T]:
    """`count` of the items at even steps, or all if there are no more."""
    count = min(count, len(items))
    return [items[(2 * step + 1) * len(items) // (2 * count)] for step in range(count)]


def _format_table(name: str, rows: dict[str, str]) -> str:
    for key, value in rows.items():
        encode_key(key)
        if "\n" in value or "\r" in value:
            raise InputError(f"{name}: the value of {key} holds a line break. Remove it.")
    return "".join(f"{key} {rows[key]}\n" if rows[key] else f"{key}\n" for key in sorted(rows))


@dataclass(frozen=True)
class DataDir:
    """`tables` maps a file's name to its rows, and always has `utt2spk`. `front_end` is JSON text."""

    tables: dict[str, dict[str, str]]
    front_end: str | None = None
    companions: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path, ignore: Collection[str] = ()) -> "DataDir":
        """Read a directory whose tables, but for those in `ignore`, all hold the same keys."""
        names = [name for name in table_names(folder) if name not in ignore]
        check_not_stale(folder, names)
        for name in (*names, *companion_names(folder)):
            mark_input(folder / name)
        tables = {name: read_keyed(folder / name) for name in names}
        for name, rows in tables.items():
            if differing := rows.keys() ^ tables["utt2spk"].keys():
                key = min(differing)
                has, lacks = (name, "utt2spk") if key in rows else ("utt2spk", name)
                raise InputError(
                    f"{folder}: {key} is in {has} but not in {lacks} (keys that differ: {len(differing)}). "
                    "Run pyhwr fix-data-dir."
                )
        companions = {name: read_keyed(folder / name) for name in companion_names(folder)}
        mark_archives(tables | companions)
        return cls(tables, read_front_end(folder), companions)

    def write(
        self, folder: Path, replaces: Replaces = Replaces.EARLIER_OUTPUT, record_archives: bool = True
    ) -> None:
        """Replace all of the directory's files, or none. Tables that this one lacks are removed, as stale."""
        spk2utt = {writer: " ".join(keys) for writer, keys in self.keys_of_writer.items()}
        tables = self.tables | self.companions | {"spk2utt": spk2utt}
        files = {name: _format_table(name, rows) for name, rows in tables.items()}
        extras = {FRONT_END: self.front_end, RECORD: record_of(folder, files) if record_archives else None}
        with together():
            for name in (*TABLES, *COMPANIONS, "spk2utt", *extras):
                derived = name in _DERIVED and replaces is Replaces.EARLIER_OUTPUT
                rule = Replaces.ANY_FILE if derived else replaces
                if (content := files.get(name, extras.get(name))) is None:
                    remove_output(folder / name, rule)
                else:
                    write_text(folder / name, content, rule)

    @property
    def keys(self) -> list[str]:
        return sorted(self.tables["utt2spk"])  # the order of code points is that of UTF-8 bytes

    @property
    def keys_of_writer(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for key in self.keys:
            groups.setdefault(self.tables["utt2spk"][key], []).append(key)
        return groups

    def __str__(self) -> str:
        return f"{len(self.keys)} lines by {len(self.keys_of_writer)} writers"

    def companion_key(self, name: str, key: str) -> str:
        """The key of the row that the line `key` needs in the companion table `name`."""
        if name in WRITER_COMPANIONS:
            return self.tables["utt2spk"][key]
        if name in LINE_COMPANIONS or "segments" not in self.companions:
            return key
        return "".join(self.companions["segments"].get(key, "").split()[:1])

    def subset(self, keys: Iterable[str]) -> "DataDir":
        wanted = list(keys)
        tables = {name: {key: rows[key] for key in wanted} for name, rows in self.tables.items()}
        companions = {
            name: {row: rows[row] for key in wanted if (row := self.companion_key(name, key)) in rows}
            for name, rows in self.companions.items()
        }
        return DataDir(tables, self.front_end, companions)

    def with_absolute_paths(self) -> "DataDir":
        """Kaldi reads the paths in scp files from the working folder. These can be read from any."""

        def absolute(row: str) -> str:
            return row if row.endswith("|") else str(Path(row).absolute())

        tables, companions = (
            {
                name: {key: absolute(row) for key, row in rows.items()} if name.endswith(".scp") else rows
                for name, rows in files.items()
            }
            for files in (self.tables, self.companions)
        )
        return DataDir(tables, self.front_end, companions)

    def spread(self, count: int) -> list[str]:
        """`count` keys at even steps, so that each writer is represented."""
        keys = self.keys
        if count > len(keys):
            raise InputError(f"cannot take {count} lines from a directory that has {len(keys)}.")
        return evenly_spread(keys, count)

    def listed(self, listing: str, by_writer: bool) -> list[str]:
        """The keys of the lines, or of the writers' lines, in the first column of a file."""
        groups = self.keys_of_writer if by_writer else {key: [key] for key in self.keys}
        wanted = read_keyed(listing).keys()
        if not wanted & groups.keys():
            raise InputError(f"{listing}: names nothing that is in the data directory.")
        if unknown := sorted(wanted - groups.keys()):
            log.warning("%d of %s are not in the directory: %s", len(unknown), listing, " ".join(unknown))
        return [key for name in wanted & groups.keys() for key in groups[name]]

    def shards(self, count: int) -> list["DataDir"]:
        """Consecutive parts with about equal numbers of frames, or of lines if there are no features."""
        keys = self.keys
        if count > len(keys):
            raise InputError(f"cannot share {len(keys)} lines among {count} jobs. Lower --nj.")
        frames = self.tables.get("utt2num_frames", {})
        ends = list(accumulate(int(n) if (n := frames.get(key, "")).isdecimal() else 1 for key in keys))
        cuts = [0]
        for shard in range(1, count):
            even = bisect_left(ends, ends[-1] * shard / count) + 1
            cuts.append(min(max(even, cuts[-1] + 1), len(keys) - (count - shard)))
        return [self.subset(keys[start:stop]) for start, stop in pairwise([*cuts, len(keys)])]


def table_names(folder: Path) -> list[str]:
    """The tables that a directory has."""
    if not (folder / "utt2spk").is_file():
        raise InputError(f"{folder}: is not a data directory, as it has no utt2spk.")
    return [name for name in TABLES if (folder / name).is_file()]


def companion_names(folder: Path) -> list[str]:
    return [name for name in COMPANIONS if (folder / name).is_file()]


def read_front_end(folder: Path) -> str | None:
    return read_text(folder / FRONT_END) if (folder / FRONT_END).is_file() else None


def check_not_stale(folder: Path, names: Collection[str]) -> None:
    """Refuse tables whose archives were written again, or name another front end than the directory."""
    check_shared_archives(folder, names)
    if "feats.scp" in names and any(settings_by_archive(table := f"scp:{folder / 'feats.scp'}").values()):
        frontend_of(table)


def combine(folders: Sequence[Path]) -> DataDir:
    """All the lines of several directories. A table is kept only if every directory has it."""
    parts = [DataDir.read(folder) for folder in folders]
    tables: dict[str, dict[str, str]] = {}
    for name in TABLES:
        lacking = [folder for folder, part in zip(folders, parts, strict=True) if name not in part.tables]
        if not lacking:
            tables[name] = {}
        elif len(lacking) < len(folders):
            log.warning("%s has no %s, so the combined directory has none.", lacking[0], name)
    for folder, part in zip(folders, parts, strict=True):
        if "feats.scp" in tables and part.front_end != parts[0].front_end:
            raise InputError(
                f"{folder} and {folders[0]} have features from different front ends (see {FRONT_END}). "
                "Make them again with the same settings."
            )
        for name, rows in tables.items():
            for key, value in part.tables[name].items():
                if rows.setdefault(key, value) != value:
                    raise InputError(
                        f"{folder / name}: {key} has another value in an earlier directory. Rename one."
                    )
    return DataDir(tables, parts[0].front_end if "feats.scp" in tables else None, _shared_companions(parts))


def _shared_companions(parts: Sequence[DataDir]) -> dict[str, dict[str, str]]:
    companions = {}
    for name in COMPANIONS:
        tables = [part.companions[name] for part in parts if name in part.companions]
        joined = {key: value for rows in tables for key, value in rows.items()}
        if len(tables) == len(parts) and all(rows.items() <= joined.items() for rows in tables):
            companions[name] = joined
        elif tables:
            log.warning("%s is left out: some directory lacks it, or two disagree on a row.", name)
    return companions


def split(folder: Path, count: int) -> None:
    """Write `folder/split{count}/{1..count}`, unless they were made from the same content."""
    check_not_stale(folder, table_names(folder))
    sources = [
        *table_names(folder),
        *companion_names(folder),
        *([FRONT_END] if (folder / FRONT_END).is_file() else []),
    ]
    stamp = "".join(f"{hashlib.sha256((folder / n).read_bytes()).hexdigest()}  {n}\n" for n in sources)
    root = folder / f"split{count}"
    marker = root / "source.sha256"
    needed = [root / str(job) / name for job in range(1, count + 1) for name in sources]
    if marker.is_file() and marker.read_bytes() == stamp.encode() and all(map(Path.is_file, needed)):
        return
    shards = DataDir.read(folder).shards(count)
    marker.unlink(missing_ok=True)
    for job, shard in enumerate(shards, 1):
        shard.write(root / str(job), Replaces.ANY_FILE, record_archives=False)
    write_text(marker, stamp, Replaces.ANY_FILE)
