"""What the commands that work line by line share."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from pyhwr.base.errors import InputError
from pyhwr.features.tables import frontend_of, read_features  # noqa: F401

MODEL_HELP = "A model file, a folder with final.mdl, a packed recogniser, or english for the shipped one."
ModelArgument = Annotated[Path, typer.Argument(help=MODEL_HELP)]
FeaturesArgument = Annotated[str, typer.Argument(help="Features, such as scp:feats.scp.")]
TextArgument = Annotated[str, typer.Argument(help="Transcripts: a Kaldi text file.")]
Output = Annotated[Path, typer.Argument(help="The file to write.")]

_Line = TypeVar("_Line")
_Result = TypeVar("_Result")

_PROGRESS_SECONDS = 10
log = logging.getLogger(__name__)


class Tally:
    """Counts lines. One that cannot be used is named in the log, and does not end the run."""

    def __init__(self) -> None:
        self.done = self.skipped = 0
        self._reported = time.monotonic()

    @contextmanager
    def line(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            log.warning("%s is skipped: %s", key, error)
            self.skipped += 1
        else:
            self.done += 1
        if time.monotonic() - self._reported > _PROGRESS_SECONDS:
            self._reported = time.monotonic()
            log.info("%d lines so far", self.done + self.skipped)

    def finish(self, source: object) -> None:
        """Report, and fail if nothing was usable. Call it before the outputs are closed."""
        if not self.done:
            raise InputError(f"{source}: no line could be used; {self.skipped} were skipped.")
        log.info("Done %d lines, skipped %d.", self.done, self.skipped)


def each_line(
    lines: Iterable[tuple[str, _Line]], work: Callable[[str, _Line], _Result], source: object
) -> Iterator[tuple[str, _Result]]:
    """Each key with `work(key, line)`, under a `Tally`. An error in reading or writing still ends the run."""
    tally = Tally()
    for key, line in lines:
        results = []
        with tally.line(key):
            results.append((key, work(key, line)))
        yield from results
    tally.finish(source)


class Transcripts:
    """The texts of a Kaldi text file, with the spacing that models are trained on."""

    def __init__(self, rspecifier: str) -> None:
        from pyhwr.formats.keyed import read_keyed

        self._name, self._texts = rspecifier, read_keyed(rspecifier)

    def __getitem__(self, key: str) -> str:
        from pyhwr.lm.tokens import normalize_spacing

        if key not in self._texts:
            raise InputError(f"{self._name} has no transcript for it.")
        return normalize_spacing(self._texts[key])
