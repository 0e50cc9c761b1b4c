"""From a user's folder of transcribed ink to the data directories train, valid and test."""

import hashlib
import logging
import re
import tempfile
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np

from pyhwr.data.checks import RESERVED_WORDS
from pyhwr.data.directory import DataDir
from pyhwr.data.ink_dir import Line, write_ink_dir
from pyhwr.errors import InputError
from pyhwr.files import decode_text, read_bytes, write_text
from pyhwr.formats.keyed import write_keyed
from pyhwr.ink.direction import upright_evidence
from pyhwr.ink.document import TEXT_NAMES, WRITER_NAMES, Document, YAxis
from pyhwr.ink.ink import Ink
from pyhwr.ink.lines import split_lines
from pyhwr.ink.read import MAX_FILE_BYTES, NotInkError, read_ink
from pyhwr.ink.spreadsheet import Table, read_spreadsheet

SETS = ("train", "valid", "test")
HELD_OUT_SHARE = 0.1  # of the lines, for valid and again for test

_COLUMNS = {
    "file": ("file", "filename", "filepath", "path", "inkfile", "ink", "id"),
    "text": TEXT_NAMES,
    "writer": WRITER_NAMES,
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
_MAIN_LINE_SHARE = 0.8  # of the points, for ink to pass as the one line of its transcript
_FOLDER_EVIDENCE = 4.0  # log odds that a file's y points the way that all the others' do
# Read as Windows-1252, another alphabet gives whole words of accented letters, and UTF-8 pairs such as Ã©.
_GARBLED = re.compile(r"(?<![A-Za-z])[¡-ÿ]{4,}(?![A-Za-z])|[ÂÃ][¡-ª¬-º]")
_CURE = (
    'Give InkML files an <annotation type="truth">, or add a CSV table whose header names the columns '
    "file, text and writer."
)

log = logging.getLogger(__name__)


@dataclass
class _Transcript:
    lines: list[str] = field(default_factory=list)
    writer: str = ""


@dataclass(frozen=True)
class _Sample:
    """A line whose ink waits in the spool. `guess`: its file's guessed y direction, and the log odds."""

    file: str
    writer: str
    text: str
    offset: int
    guess: tuple[YAxis, float] | None


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def _shown(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix().encode(errors="replace").decode()


def _files_by_name(files: Sequence[Path], folder: Path) -> list[dict[str, list[Path]]]:
    """The files by path, then by looser names: in any case, without suffix, without folder."""
    indexes: list[dict[str, list[Path]]] = [defaultdict(list), defaultdict(list)]
    for file in files:
        name = PurePosixPath(_tidy(_shown(file, folder)))
        indexes[0][str(name)].append(file)
        for loose in {str(name), str(name.with_suffix("")), name.name, name.stem}:
            indexes[1][loose.casefold()].append(file)
    return indexes


def _find(cell: str, table: Path, folder: Path, indexes: list[dict[str, list[Path]]]) -> list[Path]:
    """The files that a cell may mean. It may start from the table's folder, or from far above `folder`."""
    parts = PurePosixPath(_tidy(cell).replace("\\", "/")).parts
    beside = table.parent.relative_to(folder).parts if table.is_relative_to(folder) else ()
    above = [part.casefold() for part in parts[:-1]]
    below = parts[above.index(top) + 1 :] if (top := folder.name.casefold()) in above else parts
    names = ["/".join(path) for path in ((*beside, *parts), parts, below)]
    found = [*map(indexes[0].get, names), *(indexes[1].get(name.casefold()) for name in names)]
    return next(filter(None, found), [])


def _read_table(path: Path) -> Table | None:
    content = read_bytes(path, MAX_FILE_BYTES)
    text = decode_text(content, path)
    table = read_spreadsheet(text, path, _COLUMNS, ("file", "text"))
    if table and b"\0" not in content and "\ufffd" in content.decode(errors="replace"):
        if word := _GARBLED.search(text):
            raise InputError(f"{path}: is in an unknown code page, as {word[0]!r} shows. Save it as UTF-8.")
        log.warning("%s: is read as Windows-1252. If its letters come out wrong, save it as UTF-8.", path)
    if table and table.overfull:
        raise InputError(
            f"{path}, line {table.lines[table.overfull[0]]}: has more cells than the header. "
            f"Put quotation marks around a text that holds {table.separator!r}."
        )
    return table


def _find_tables(files: Sequence[Path], given: Path | None) -> dict[Path, Table]:
    candidates = [given] if given else [file for file in files if file.suffix.lower() in _TABLE_SUFFIXES]
    tables = {path: table for path in candidates if (table := _read_table(path))}
    if given and not tables:
        raise InputError(f"{given}: has no header that names the columns file and text. Add one.")
    return tables


def _paired_lines(document: Document, lines: list[str]) -> list[tuple[str, Ink]]:
    """Each line of the transcript with its ink. Without a transcript, the file's labelled groups."""
    if not lines:
        [page, *_] = document.pages
        indices = (np.searchsorted(page.stroke_numbers, label.stroke_numbers) for label in document.labels)
        groups = zip(document.labels, indices, strict=True)
        return [(_tidy(label.text), page.ink.select(strokes)) for label, strokes in groups if len(strokes)]
    pages = [page.ink for page in document.pages if page.ink.num_strokes]
    inks = [ink.select(strokes) for ink in pages for strokes in split_lines(ink)]
    sizes = [len(ink.xy) for ink in inks]
    if len(lines) == len(pages) == 1 and max(sizes, default=0) >= _MAIN_LINE_SHARE * sum(sizes):
        inks = pages
    if len(inks) != len(lines):
        raise InputError(
            f"the ink has {len(inks)} lines and the transcript {len(lines)}. Give a line of text, or a row, "
            "for each written line; pyhwr copy-ink --show-lines draws the cut."
        )
    return list(zip(lines, inks, strict=True))


def _check_text(text: str) -> None:
    if reserved := RESERVED_WORDS.intersection(text.split()):
        raise InputError(f"its transcript holds the reserved word {min(reserved)}.")
    if word := _GARBLED.search(text):
        raise InputError(f"its transcript was saved in an unknown code page, as {word[0]!r} shows.")
    if any(unicodedata.bidirectional(character) in ("R", "AL") for character in text):
        raise InputError("its transcript is in a right-to-left script, which pyhwr does not model.")


@dataclass
class _Corpus:
    """What one pass over the folder finds. Ink waits in `spool`, as the split needs every writer first."""

    folder: Path
    spool: IO[bytes]
    samples: list[_Sample] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def leave_out(self, message: str) -> None:
        log.warning("left out: %s", message)
        self.left_out.append(message)

    def transcripts(self, tables: dict[Path, Table], files: Sequence[Path]) -> dict[Path, _Transcript]:
        """Several rows for one file are its lines, in order."""
        indexes = _files_by_name(files, self.folder)
        transcripts: dict[Path, _Transcript] = defaultdict(_Transcript)
        for path, table in tables.items():
            writers = table.columns.get("writer", [""] * len(table.lines))
            rows = zip(table.lines, table.columns["file"], table.columns["text"], writers, strict=True)
            for number, cell, text, writer in rows:
                found = _find(cell, path, self.folder, indexes)
                if len(found) == 1:
                    transcripts[found[0]].lines += text.split("\n")
                    transcripts[found[0]].writer = writer or transcripts[found[0]].writer
                else:
                    self.leave_out(f"{path}, line {number}: {cell!r} names {len(found)} files of the folder.")
        return dict(transcripts)

    def add(self, file: Path, given: _Transcript | None, y_axis: YAxis | str) -> None:
        try:
            document = read_ink(file, y_axis)
        except (InputError, OSError) as error:
            if given or not isinstance(error, NotInkError):
                self.leave_out(str(error))
            return
        given = given or _Transcript()
        lines = [*filter(None, map(_tidy, given.lines))] or [
            *filter(None, map(_tidy, (document.text or "").split("\n")))
        ]
        try:
            if not lines and not document.labels:
                raise InputError("has no transcript.")
            pairs = _paired_lines(document, lines)
            _check_text(" ".join(text for text, _ in pairs))
        except InputError as error:
            self.leave_out(f"{file}: {error}")
            return
        writer = _tidy(given.writer or document.writer or "").casefold()
        for text, ink in pairs:
            unsure = document.y_guessed and len(pairs) == 1
            guess = (document.y_axis, abs(upright_evidence(ink))) if unsure else None
            self.samples.append(_Sample(_shown(file, self.folder), writer, text, self.spool.tell(), guess))
            np.save(self.spool, ink.to_matrix())

    def lines(self, samples: dict[str, _Sample]) -> Iterator[Line]:
        """One word says little about the y direction, so a weak guess yields to the rest of the folder."""
        votes = Counter(sample.guess[0] for sample in self.samples if sample.guess)
        for key, sample in sorted(samples.items()):
            self.spool.seek(sample.offset)
            ink = Ink.from_matrix(np.load(self.spool))
            if sample.guess:
                direction, evidence = sample.guess
                if evidence + _FOLDER_EVIDENCE * (2 * votes[direction] / votes.total() - 1) < 0:
                    ink = ink.moved_to(ink.xy * [1, -1])
            yield Line(key, key.partition("-")[0], sample.text, ink)


def _scattered(name: str) -> bytes:
    """A sort key that is the same on every run and unrelated to the alphabet."""
    return hashlib.sha256(name.encode(errors="replace")).digest()


def _split(units: Sequence[str]) -> list[str]:
    """The set of each line. Lines with the same unit stay together; there are at least three units."""
    sizes, set_of = Counter(units), dict.fromkeys(units, "train")
    for name in SETS[1:]:
        free = sorted((unit for unit in sizes if set_of[unit] == "train"), key=_scattered)
        room, seats = max(HELD_OUT_SHARE * len(units), min(sizes[unit] for unit in free)), len(sizes) // 3
        for unit in free:
            if sizes[unit] <= room and seats:
                set_of[unit], room, seats = name, room - sizes[unit], seats - 1
    return [set_of[unit] for unit in units]


def _choose_sets(samples: Sequence[_Sample]) -> list[str]:
    writers = [sample.writer for sample in samples]
    if len(set(writers)) >= len(SETS):
        return _split(writers)
    log.warning(
        "Splitting by writer needs %d writers, and there are %d. Lines are shared out instead, so the scores "
        "will hold for these writers only.",
        len(SETS),
        len(set(writers)),
    )
    return _split([f"{sample.file} {number}" for number, sample in enumerate(samples)])


def prepare_ink_folder(
    folder: Path, data: Path, table: Path | None = None, y_axis: YAxis | str = YAxis.auto
) -> dict[str, DataDir]:
    """Write the three data directories under `data`, with the lists `writers`, `sources` and `left_out`."""
    folder, output = folder.resolve(), data.resolve()
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
        and (folder.is_relative_to(output) or not file.is_relative_to(output))
    ]
    tables = _find_tables(files, table and table.resolve())
    files = [file for file in files if file not in tables]
    with tempfile.TemporaryFile() as spool:
        corpus = _Corpus(folder, spool)
        transcripts = corpus.transcripts(tables, files)
        for file in files:
            corpus.add(file, transcripts.get(file), y_axis)
        samples = corpus.samples
        if len(samples) < len(SETS):
            raise InputError(f"{folder}: has {len(samples)} transcribed lines, too few to train on. {_CURE}")

        # Names are any text, so ids of a fixed width stand for them.
        names, width = sorted({sample.writer for sample in samples}), max(len(str(len(samples))), 4)
        ids = {name: f"w{number:0{width}}" for number, name in enumerate(names, 1)}
        keyed = {f"{ids[sample.writer]}-{n:0{width}}": sample for n, sample in enumerate(samples, 1)}
        sets = dict(zip(keyed, _choose_sets(samples), strict=True))
        directories = {
            name: write_ink_dir(
                data / name, corpus.lines({k: s for k, s in keyed.items() if sets[k] == name})
            )
            for name in SETS
        }
    write_keyed(data / "writers", {number: name for name, number in ids.items()})
    write_keyed(data / "sources", {key: _tidy(sample.file) for key, sample in keyed.items()})
    write_text(data / "left_out", "".join(f"{_tidy(message)}\n" for message in corpus.left_out))
    log.info("%d lines kept; %d files or rows left out.", len(samples), len(corpus.left_out))
    return directories
