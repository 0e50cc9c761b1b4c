"""From a user's folder of transcribed ink to the data directories train, valid and test."""

import hashlib
import logging
import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import printable, together, write_text
from pyhwr.base.walk import files_in
from pyhwr.data.directory import DataDir
from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.data.splits import SETS, Origin, SplitOptions, choose_sets
from pyhwr.data.transcripts import (
    Transcript,
    check_text,
    folder_transcripts,
    shown,
    tidy,
    transcribed_lines,
)
from pyhwr.formats.keyed import write_keyed
from pyhwr.ink.direction import upright_evidence
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.files.source import NotInkError
from pyhwr.ink.ink import Ink, LineSplitter
from pyhwr.ink.y_axis import YAxis

_DIGEST_DIGITS, _MAX_NAME_LENGTH = 10, 60
_FOLDER_LOG_ODDS = 4.0  # that a file's y axis points the same way as all the other files'
_ADVICE = (
    'Put a .txt file beside each ink file, give InkML files an <annotation type="truth">, or add a CSV table '
    "whose header names the columns file, text and writer."
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Sample:
    """A transcribed line. Its ink is in the temporary file, at `offset`.

    guess: the direction of y and its log odds, if the direction had to be guessed from this line alone.
    """

    file: str
    writer: str
    text: str
    offset: int
    guess: tuple[YAxis, float] | None


@dataclass
class _Corpus:
    """The lines of the folder. Their ink goes to `spool`, a temporary file, until all writers are known."""

    folder: Path
    spool: IO[bytes]
    split_lines: LineSplitter
    samples: dict[str, _Sample] = field(default_factory=dict)  # by key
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
        name = shown(file, self.folder)
        for number, (text, ink) in enumerate(pairs, 1):
            guessed_from_one_line = document.y_guessed and len(pairs) == 1
            guess = (document.y_axis, abs(upright_evidence(ink))) if guessed_from_one_line else None
            self.samples[line_key(writer, name, number)] = _Sample(
                name, writer, text, self.spool.tell(), guess
            )
            np.save(self.spool, ink.to_matrix())

    def lines(self, keys: Sequence[str]) -> Iterator[InkLine]:
        """One word says little about the y direction, so the other files can overrule a weak guess."""
        votes = Counter(sample.guess[0] for sample in self.samples.values() if sample.guess)
        for key in keys:
            sample = self.samples[key]
            self.spool.seek(sample.offset)
            ink = Ink.from_matrix(np.load(self.spool))
            if sample.guess:
                direction, evidence = sample.guess
                if evidence + _FOLDER_LOG_ODDS * (2 * votes[direction] / votes.total() - 1) < 0:
                    ink = ink.moved_to(ink.xy * [1, -1])
            yield InkLine(key, writer_id(sample.writer), sample.text, ink)


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:_DIGEST_DIGITS]


def writer_id(name: str) -> str:
    """Names are any text, so ids of one width stand for them."""
    return f"w{_digest(name)}"


def line_key(writer: str, file: str, number: int) -> str:
    """It depends on nothing but these names, so that it stays when other files come or go."""
    plain = re.sub(r"[^A-Za-z0-9._-]+", "_", file)[-_MAX_NAME_LENGTH:]
    return f"{writer_id(writer)}-{plain if plain == file else f'{plain}_{_digest(file)}'}-{number:03}"


def prepare_ink_folder(
    folder: Path,
    data: Path,
    split_lines: LineSplitter,
    options: SplitOptions,
    table: Path | None = None,
    y_axis: YAxis | str = YAxis.auto,
) -> dict[str, DataDir]:
    """Write the sets' data directories under `data`, with the lists `writers`, `sources` and `left_out`."""
    folder, output = folder.resolve(), data.resolve()
    with tempfile.TemporaryFile() as spool, together():
        corpus = _Corpus(folder, spool, split_lines)
        files = files_in(folder, lambda path, reason: corpus.leave_out(f"{path}: {reason}."))
        files = [file for file in files if folder.is_relative_to(output) or not file.is_relative_to(output)]
        transcripts = folder_transcripts(folder, files, corpus.leave_out, table and table.resolve())
        for file, given in transcripts.items():
            corpus.add(file, given, y_axis)
        samples = corpus.samples
        if len(samples) < len(SETS):
            raise InputError(
                f"{folder}: has {len(samples)} transcribed lines, too few to train on. {_ADVICE}"
            )
        sets = choose_sets({key: Origin(s.writer, s.file) for key, s in samples.items()}, options)
        directories = {name: write_ink_dir(data / name, corpus.lines(keys)) for name, keys in sets.items()}
        write_keyed(data / "writers", {writer_id(s.writer): s.writer for s in samples.values()})
        write_keyed(data / "sources", {key: tidy(sample.file) for key, sample in samples.items()})
        write_text(data / "left_out", "".join(f"{tidy(printable(line))}\n" for line in corpus.left_out))
    log.info("%d lines kept; %d files or rows left out.", len(samples), len(corpus.left_out))
    return directories
