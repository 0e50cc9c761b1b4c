"""From UNIPEN's release train_r01_v07 to data directories.

`data/CATEGORY/DONOR/` holds the labels, which include their ink from `include/`. The categories share ink.
A set is a group of donors, so that the devices of `valid` and `test` are as new to a model as the writers.
"""

import logging
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, groupby
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_bytes, write_text
from pyhwr.data.directory import DataDir
from pyhwr.data.downloads import is_tar, walk
from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.data.transcribed import read_ink_dir
from pyhwr.ink.files.limits import MAX_BYTES
from pyhwr.ink.files.unipen import parse_unipen
from pyhwr.ink.ink import Ink

TASKS = {"lines": "8", "words": "7", "characters": "2"}  # and their categories
_SET_OF_DONOR = {
    **dict.fromkeys(["aga", "imp", "not", "gmd"], "valid"),
    **dict.fromkeys(["art", "bba", "bbc", "phi", "mot"], "test"),
    **dict.fromkeys(["lex", "syn", "pri"], ""),
}
_SHARE_A_LAB_WITH_TRAINING = frozenset(["bba", "bbc"])
_LIGATURE = "\\@"  # one donor marks the joins between letters so
_MAX_UNPACKED_BYTES = 2**33

log = logging.getLogger(__name__)


def _unpack(archive: Path, folder: Path) -> None:
    """Only plain files are taken, and only to places inside the folder."""
    size = 0
    for member in walk(archive):
        if member.path.is_absolute() or ".." in member.path.parts:
            continue
        if (size := size + len(member.content)) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{archive}: unpacks to more than the limit of 8 GB.")
        (folder / member.path).parent.mkdir(parents=True, exist_ok=True)
        (folder / member.path).write_bytes(member.content)


def _root_in(folder: Path) -> Path | None:
    places = chain([folder], sorted(folder.glob("*")), sorted(folder.glob("*/*")))
    return next(
        (place for place in places if (place / "data").is_dir() and (place / "include").is_dir()), None
    )


@contextmanager
def _release(corpus: Path, scratch: Path) -> Iterator[Path]:
    """The release's root. Includes are read in any order, so an archive is unpacked to a temporary folder."""
    if not corpus.exists():
        raise InputError(f"{corpus}: no such folder.")
    if root := _root_in(corpus):
        yield root
        return
    with tempfile.TemporaryDirectory(dir=scratch) as unpacked:
        for path in sorted(corpus.iterdir()) if corpus.is_dir() else [corpus]:
            if is_tar(path):
                _unpack(path, Path(unpacked))
        if not (root := _root_in(Path(unpacked))):
            raise InputError(
                f"{corpus}: has no folder with data/ and include/. "
                "Put UNIPEN's release train_r01_v07 there, unpacked or as a tar archive."
            )
        yield root


class _Reader:
    """Ids and file names are often people's names, so writers and lines get numbers."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.writers: dict[tuple[str, str], int] = {}
        self.of_unseen_labs: set[str] = set()  # writers
        self.left_out: list[tuple[str, str]] = []  # where, and why

    def donor(self, path: Path) -> str:
        return path.relative_to(self.root).parts[2]

    def set_of(self, path: Path) -> str:
        return _SET_OF_DONOR.get(self.donor(path), "train")

    def files(self, task: str) -> list[Path]:
        """The task's label files, grouped by set."""
        found = (self.root / "data" / TASKS[task]).glob("*/**/[!.]*")
        return sorted(filter(Path.is_file, found), key=lambda path: (self.set_of(path), path))

    def lines(self, task: str, files: list[Path]) -> Iterator[InkLine]:
        for number, path in enumerate(files):
            place = str(path.relative_to(self.root))
            try:
                segments = parse_unipen(read_bytes(path, MAX_BYTES), path)[1]
            except InputError as error:
                log.warning("%s", str(error).replace(f"{self.root}/", ""))
                self.left_out.append((place, "unreadable file"))
                continue
            for count, segment in enumerate(segments):
                text, ink = segment.label.replace(_LIGATURE, "").strip(), Ink.from_strokes(segment.strokes)
                faults = {
                    "marked BAD": segment.quality == "BAD",
                    "no label": not text,
                    "no ink": not len(ink.xy),
                }
                if fault := next((fault for fault, found in faults.items() if found), None):
                    self.left_out.append((f"{place}, segment {count + 1}", fault))
                    continue
                person = (self.donor(path), segment.writer or path.stem)
                writer = f"u{self.writers.setdefault(person, len(self.writers)):05}"
                if person[0] not in _SHARE_A_LAB_WITH_TRAINING:
                    self.of_unseen_labs.add(writer)
                yield InkLine(f"{writer}-{task[0]}{number:05}-{count:05}", writer, text, ink)


def prepare_unipen(corpus: Path, data: Path) -> dict[str, DataDir]:
    """Write `data/SET_TASK` for each set and task that has ink, and `left_out.log`.

    `test_lines_unseen_labs` is `test_lines` without the two donors whose lab also gave training ink.
    """
    data.mkdir(parents=True, exist_ok=True)
    prepared = {}
    with _release(corpus, data) as root:
        reader = _Reader(root)
        for task in TASKS:
            for name, files in groupby(reader.files(task), reader.set_of):
                if name and (first := next(lines := reader.lines(task, list(files)), None)):
                    prepared[f"{name}_{task}"] = write_ink_dir(data / f"{name}_{task}", chain([first], lines))
    if "test_lines" in prepared:
        unseen = [line for line in read_ink_dir(data / "test_lines") if line.writer in reader.of_unseen_labs]
        if unseen:
            prepared["test_lines_unseen_labs"] = write_ink_dir(data / "test_lines_unseen_labs", unseen)
    if not prepared:
        raise InputError(f"{corpus}: has no readable segment in data/2, data/7 or data/8.")
    write_text(data / "left_out.log", "".join(f"{place}: {why}\n" for place, why in reader.left_out))
    for reason, count in sorted(Counter(why for _, why in reader.left_out).items()):
        log.info("left out, as %s lists: %s × %d", data / "left_out.log", reason, count)
    return prepared
