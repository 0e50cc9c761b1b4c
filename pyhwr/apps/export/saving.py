"""Writing one result to a file: the Python entry point."""

import os
from collections.abc import Iterable
from pathlib import Path

from numpy.typing import ArrayLike

from pyhwr.apps.export.formats import Format, Paper, Style, format_of
from pyhwr.apps.export.placing import Placer, Subject, date_of, is_stream
from pyhwr.apps.export.serialise import log_missing, rendered
from pyhwr.apps.export.ties import Ledgers, Origin
from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write
from pyhwr.base.outputs import guarding, mark_input
from pyhwr.ink.files.read import from_arrays, read_source
from pyhwr.ink.files.source import Source
from pyhwr.reader.corrections_file import SUFFIX
from pyhwr.reader.result import Result

_OPTION = "overwrite=True"


def _subject(result: Result, ink: os.PathLike[str] | str | Iterable[ArrayLike]) -> Subject:
    if isinstance(ink, str | os.PathLike):
        path, document = Path(ink), read_source(Source.from_file(Path(ink)), result.y_axis)
        origin = Origin(path.resolve(), "", path.name) if path.is_file() else Origin(None)
        subject = Subject(result, document, origin, str(ink), date_of(path.stat().st_mtime))
    else:
        subject = Subject(result, from_arrays(ink, result.y_axis), Origin(None), "")
    numbers = [set(page.stroke_numbers.tolist()) for page in subject.document.pages]
    for line in result.lines:
        if line.page >= len(numbers) or not all(numbers[line.page].issuperset(w.strokes) for w in line.words):
            raise InputError(
                f"{subject.name or 'the ink'}: lacks strokes of the result. Give the ink that was recognised."
            )
    return subject


def save(
    result: Result,
    ink: os.PathLike[str] | str | Iterable[ArrayLike],
    output: os.PathLike[str] | str,
    format: str | None = None,
    *,
    paper: str | None = None,
    mark_doubtful: bool = False,
    overwrite: bool = False,
) -> None:
    """Write a result to a file, as `pyhwr recognize --output` does.

    ink: the file or the strokes that were recognised. format: "text", "json", "markdown" or "pdf"; by
    default, what the output's suffix says. paper: "a4" or "letter", to fit and cut a PDF's pages to it.
    mark_doubtful: in Markdown, doubtful words link to their ink. overwrite: also replace a file that is not
    an unedited export of the same ink. A picture that cannot be shown is logged, and the rest is written.
    """
    if (form := format or format_of(Path(output))) not in list(Format):
        raise InputError(
            f"{output}: end it in .txt, .json, .md or .pdf, or give one of the formats {', '.join(Format)}."
        )
    if paper not in [None, *Paper]:
        raise InputError(f"the paper is {' or '.join(Paper)}, not {paper!r}.")
    path, style = Path(output).absolute(), Style(Paper(paper) if paper else None, mark_doubtful)
    with guarding("save", overwrite, _OPTION):
        subject = _subject(result, ink)
        own = [Path(subject.name), Path(subject.name + SUFFIX)] if subject.name else []
        inputs = {Path(os.path.realpath(file)) for file in [*own, *subject.document.referred_files]}
        for file in inputs:
            mark_input(file)
        if is_stream(path):
            content, missing = rendered(result, lambda: subject.document, Format(form), subject.name, style)
            with atomic_write(path) as stream:
                stream.write(content)
        else:
            placer = Placer(Format(form), style, Ledgers(), lambda: inputs, _OPTION)
            missing = placer.place(subject, [path], is_named=True).missing
            placer.ledgers.tidy()
    log_missing(missing, subject.name or "the ink")
