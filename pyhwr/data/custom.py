"""From a user's folder of transcribed ink to the data directories train, valid and test."""

import hashlib
import logging
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import write_text
from pyhwr.data.directory import DataDir
from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.data.transcripts import (
    Transcript,
    check_text,
    folder_transcripts,
    shown,
    tidy,
    transcribed_lines,
    visible_files,
)
from pyhwr.formats.keyed import write_keyed
from pyhwr.ink.direction import upright_evidence
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.files.source import NotInkError
from pyhwr.ink.ink import Ink, LineSplitter
from pyhwr.ink.y_axis import YAxis

SETS = ("train", "valid", "test")
HELD_OUT_SHARE = 0.1  # of the lines, for valid and again for test

_FOLDER_EVIDENCE = 4.0  # log odds that a file's y points the way that all the others' do
_CURE = (
    'Put a .txt file beside each ink file, give InkML files an <annotation type="truth">, or add a CSV table '
    "whose header names the columns file, text and writer."
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Sample:
    """A line whose ink waits in the spool. `guess`: its file's guessed y direction, and the log odds."""

    file: str
    writer: str
    text: str
    offset: int
    guess: tuple[YAxis, float] | None


@dataclass
class _Corpus:
    """What one pass over the folder finds. Ink waits in `spool`, as the split needs every writer first."""

    folder: Path
    spool: IO[bytes]
    split_lines: LineSplitter
    samples: list[_Sample] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def leave_out(self, message: str) -> None:
        log.warning("left out: %s", message)
        self.left_out.append(message)

    def add(self, file: Path, given: Transcript, y_axis: YAxis | str) -> None:
        try:
            document = read_ink(file, y_axis)
            pairs = transcribed_lines(file, document, given, self.split_lines)
            if not pairs:
                raise InputError(f"{file}: has no transcript.")
            check_text(file, " ".join(text for text, _ in pairs))
        except OSError as error:
            self.leave_out(f"{error.filename or file}: {error.strerror}.")
            return
        except InputError as error:
            if given.lines or not isinstance(error, NotInkError):
                self.leave_out(str(error))
            return
        writer = tidy(given.writer or document.writer or "").casefold()
        for text, ink in pairs:
            unsure = document.y_guessed and len(pairs) == 1
            guess = (document.y_axis, abs(upright_evidence(ink))) if unsure else None
            self.samples.append(_Sample(shown(file, self.folder), writer, text, self.spool.tell(), guess))
            np.save(self.spool, ink.to_matrix())

    def lines(self, samples: dict[str, _Sample]) -> Iterator[InkLine]:
        """One word says little about the y direction, so a weak guess yields to the rest of the folder."""
        votes = Counter(sample.guess[0] for sample in self.samples if sample.guess)
        for key, sample in sorted(samples.items()):
            self.spool.seek(sample.offset)
            ink = Ink.from_matrix(np.load(self.spool))
            if sample.guess:
                direction, evidence = sample.guess
                if evidence + _FOLDER_EVIDENCE * (2 * votes[direction] / votes.total() - 1) < 0:
                    ink = ink.moved_to(ink.xy * [1, -1])
            yield InkLine(key, key.partition("-")[0], sample.text, ink)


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
    folder: Path,
    data: Path,
    split_lines: LineSplitter,
    table: Path | None = None,
    y_axis: YAxis | str = YAxis.auto,
) -> dict[str, DataDir]:
    """Write the three data directories under `data`, with the lists `writers`, `sources` and `left_out`."""
    folder, output = folder.resolve(), data.resolve()
    files = [
        file
        for file in visible_files(folder)
        if folder.is_relative_to(output) or not file.is_relative_to(output)
    ]
    with tempfile.TemporaryFile() as spool:
        corpus = _Corpus(folder, spool, split_lines)
        for file, given in folder_transcripts(
            folder, files, corpus.leave_out, table and table.resolve()
        ).items():
            corpus.add(file, given, y_axis)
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
    write_keyed(data / "sources", {key: tidy(sample.file) for key, sample in keyed.items()})
    write_text(data / "left_out", "".join(f"{tidy(message)}\n" for message in corpus.left_out))
    log.info("%d lines kept; %d files or rows left out.", len(samples), len(corpus.left_out))
    return directories
