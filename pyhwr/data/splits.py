"""Sharing a corpus among the sets train, valid and test: at random, by lists, or in folds."""

import hashlib
import logging
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from statistics import median
from typing import NamedTuple

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text, together
from pyhwr.data.directory import DataDir

SETS = ("train", "valid", "test")
HELD_OUT_SHARE = 0.1  # of the lines, for valid and again for test
_NAMES_SHOWN = 5

log = logging.getLogger(__name__)


class Origin(NamedTuple):
    """Who wrote a line, and its ink file, relative to the corpus, if it has one."""

    writer: str
    file: str = ""


Lines = Mapping[str, Origin]  # by key
Sets = dict[str, list[str]]  # the keys of each set


@dataclass(frozen=True)
class SplitOptions:
    """A list names keys, ink files or writers, one on each line."""

    seed: int = 0
    folds: int = 0
    train_list: Path | None = None
    valid_list: Path | None = None
    test_list: Path | None = None

    def __post_init__(self) -> None:
        if self.folds == 1:
            raise InputError("--folds takes 2 or more, or 0 for a single split.")
        if self.lists and self.folds:
            raise InputError("give lists or --folds, not both.")
        if self.lists and not self.test_list:
            raise InputError("--train-list and --valid-list need a --test-list.")

    @property
    def lists(self) -> dict[str, Path]:
        given = zip(SETS, (self.train_list, self.valid_list, self.test_list), strict=True)
        return {name: path for name, path in given if path}


def _units(lines: Lines, needed: int, seed: int) -> list[list[str]]:
    """The keys of each writer, or of each line if there are too few writers, in the seed's order.

    The order depends on the names alone, so that it stays when other writers or lines come or go.
    """
    by_writer = len({origin.writer for origin in lines.values()}) >= needed
    units = defaultdict(list)
    for key, origin in sorted(lines.items()):
        units[origin.writer if by_writer else key].append(key)
    if len(units) < needed:
        raise InputError(f"{len(lines)} lines are too few to train on and to hold some out.")

    def rank(name: str) -> bytes:
        return hashlib.sha256(f"{seed or ''}{name}".encode(errors="replace")).digest()

    return [units[name] for name in sorted(units, key=rank)]


def _hold_out(lines: Lines, names: Collection[str], seed: int) -> Sets:
    """Each of `names` gets the next units, at least one, for about a tenth of the lines. The rest is `train`.

    Very large units are kept for training. Otherwise their order decides, and not their sizes, so that a
    small change to the corpus seldom changes who is held out.
    """
    free, sets = _units(lines, len(names) + 1, seed), {}
    wanted, most_units = HELD_OUT_SHARE * len(lines), max(len(free) // 3, 1)
    for name in names:
        largest, keys = max(wanted, 2 * median(map(len, free))), list[str]()
        for unit in [unit for unit in free if len(unit) <= largest][:most_units]:
            if keys and len(keys) + len(unit) / 2 > wanted:
                break
            keys += unit
        sets[name], taken = keys, set(keys)
        free = [unit for unit in free if unit[0] not in taken]
    return {"train": [key for unit in free for key in unit], **sets}


def _without(lines: Lines, keys: Collection[str]) -> Lines:
    return {key: lines[key] for key in lines.keys() - keys}


def _in_folds(lines: Lines, count: int, seed: int) -> Sets:
    """Each line is in exactly one `testN`. `validN` is held out of the other folds, and the rest trains."""
    units = _units(lines, min(count, len(SETS)), seed)
    if len(units) < count:
        raise InputError(f"{count} folds need as many writers or lines, and there are {len(units)}.")
    folds: list[list[str]] = [[] for _ in range(count)]
    for unit in units:
        min(folds, key=len).extend(unit)
    return {
        f"{name}{number}": keys
        for number, fold in enumerate(folds, 1)
        for name, keys in (_hold_out(_without(lines, fold), ["valid"], seed) | {"test": fold}).items()
    }


def _loose(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split())).replace("\\", "/").casefold()


def _indexes(lines: Lines) -> dict[str, dict[str, set[str]]]:
    """For each kind of name that a list may hold, the keys that go by each name."""
    files, writers = defaultdict(set), defaultdict(set)
    for key, origin in lines.items():
        writers[origin.writer].add(key)
        if origin.file:
            path = PurePosixPath(_loose(origin.file))
            for name in (str(path), str(path.with_suffix("")), path.name, path.stem):
                files[name].add(key)
    return {"keys": {key: {key} for key in lines}, "files": dict(files), "writers": dict(writers)}


def _find(row: str, index: Mapping[str, set[str]]) -> set[str]:
    """The keys that a row names: as a whole, or by its first column."""
    names = [row, re.split("[\t,;]", row)[0].strip('" '), row.split()[0]]
    return next(
        (index[n] for name in names for n in (name, _loose(name).removeprefix("./")) if n in index), set()
    )


def _listed(path: Path, indexes: Mapping[str, Mapping[str, set[str]]]) -> set[str]:
    rows = [row for row in map(str.strip, read_text(path).split("\n")) if row]
    found = {kind: [_find(row, index) for row in rows] for kind, index in indexes.items()}
    matches = {kind: sum(map(bool, keys)) for kind, keys in found.items()}
    best, second, _ = sorted(found, key=lambda kind: -matches[kind])
    if not matches[best]:
        raise InputError(f"{path}: names no key, file or writer of the corpus. Put one name on each line.")
    if matches[second] == matches[best] and found[second] != found[best]:
        raise InputError(f"{path}: may name {best} or {second}. List keys, or files with their suffixes.")
    if unknown := [row for row, keys in zip(rows, found[best], strict=True) if not keys]:
        log.warning(
            "%s: %d names are not in the corpus, such as %s.", path, len(unknown), unknown[:_NAMES_SHOWN]
        )
    return set().union(*found[best])


def _by_lists(lines: Lines, lists: Mapping[str, Path], seed: int) -> Sets:
    """Without a list, `train` is all other lines, and `valid` is held out of `train`."""
    indexes = _indexes(lines)
    sets = {name: list(_listed(path, indexes)) for name, path in lists.items()}
    listings = Counter(key for keys in sets.values() for key in keys)
    if twice := min((key for key, count in listings.items() if count > 1), default=None):
        first, second, *_ = (lists[name] for name in sets if twice in sets[name])
        raise InputError(f"{first} and {second} both name {lines[twice].file or twice}. Keep it in one.")
    others = _without(lines, listings)
    if "train" in sets and others:
        log.warning("%d lines, such as %s, are in no list and are left out.", len(others), min(others))
    if not sets.setdefault("train", list(others)):
        raise InputError(f"{lists['test']}: the lists leave no line to train on.")
    return (
        sets if "valid" in sets else sets | _hold_out({k: lines[k] for k in sets["train"]}, ["valid"], seed)
    )


def choose_sets(lines: Lines, options: SplitOptions) -> Sets:
    """The sorted keys of `train`, `valid` and `test`, or with folds of `train1`, `valid1` and so on."""
    if options.lists:
        sets = _by_lists(lines, options.lists, options.seed)
    elif options.folds:
        sets = _in_folds(lines, options.folds, options.seed)
    else:
        sets = _hold_out(lines, SETS[1:], options.seed)
    first = "1" if options.folds else ""
    trained, tested = ({lines[key].writer for key in sets[name + first]} for name in ("train", "test"))
    if trained & tested and options.lists:
        log.warning(
            "%d of the %d test writers are in the training set too.", len(trained & tested), len(tested)
        )
    elif trained & tested:
        log.warning(
            "Splitting by writer needs %d writers, and there are %d. Lines are shared out instead, so the "
            "scores will hold for these writers only.",
            min(options.folds or len(SETS), len(SETS)),
            len({origin.writer for origin in lines.values()}),
        )
    return {name: sorted(keys) for name, keys in sets.items()}


def split_train_test(source: Path, data: Path, options: SplitOptions) -> dict[str, DataDir]:
    """Write the sets of the data directory `source` under `data`. They share its archives."""
    whole = DataDir.read(source).with_absolute_paths()
    if "text" not in whole.tables or not whole.tables.keys() & {"ink.scp", "feats.scp"}:
        raise InputError(f"{source}: needs a text file, and ink.scp or feats.scp.")
    lines = {key: Origin(writer) for key, writer in whole.tables["utt2spk"].items()}
    directories = {name: whole.subset(keys) for name, keys in choose_sets(lines, options).items()}
    with together():
        for name, directory in directories.items():
            directory.write(data / name)
    return directories
