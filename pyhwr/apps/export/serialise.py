"""The one way from a result to its output."""

import json
import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from numpy.typing import ArrayLike

from pyhwr.apps.export.formats import Format, format_of
from pyhwr.apps.export.markdown import to_markdown
from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write
from pyhwr.ink.document import Document
from pyhwr.ink.files.read import from_arrays, read_ink
from pyhwr.reader.result import Result

JSON_VERSION = 1


def serialise(result: Result, document: Document, form: Format, name: str) -> bytes:
    """The output as one piece, so Markdown has no drawings. name: of the input."""
    if form == Format.pdf:
        from pyhwr.apps.export.pdf import to_pdf

        return to_pdf(result, document, Path(name).stem)
    if form == Format.json:
        record = {"version": JSON_VERSION, "file": name, "text": result.text, **vars(result)}
        return f"{json.dumps(record, default=vars)}\n".encode()
    if form == Format.markdown:
        return to_markdown(result.blocks).encode()
    return f"{result.text}\n".encode() if result.lines else b""


class Inputs:
    """Files that no output may replace, under whatever name or link."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._identities = set(map(self._identity, paths)) - {None}

    @staticmethod
    def _identity(path: Path) -> tuple[int, int] | None:
        with suppress(OSError):
            return (path.stat().st_dev, path.stat().st_ino) if path.is_file() else None
        return None

    def protect(self, output: Path) -> None:
        if self._identity(output) in self._identities:
            raise InputError(f"{output}: is among the inputs, so it is not replaced. Choose another output.")


def write(result: Result, document: Document, form: Format, name: str, output: Path, inputs: Inputs) -> None:
    """Write the output and, for Markdown, its drawings beside it: all of them or none."""
    if form == Format.markdown and (output.is_file() or not output.exists()):
        from pyhwr.apps.export.figures import figures

        drawn = enumerate(figures(result, document), 1)
        named = {f"{output.stem}-drawing-{number}.svg": figure for number, figure in drawn}
        files = {output: to_markdown(result.blocks, [(f.before, file) for file, f in named.items()]).encode()}
        files |= {output.with_name(file): figure.svg.encode() for file, figure in named.items()}
    else:
        files = {output: serialise(result, document, form, name)}
    for path in files:
        inputs.protect(path)
    with ExitStack() as renames:  # they happen last to first, so no link ever lacks its drawing
        for path, content in files.items():
            with renames.enter_context(atomic_write(path)) as stream:
                stream.write(content)


def save(
    result: Result,
    ink: os.PathLike[str] | str | Iterable[ArrayLike],
    output: os.PathLike[str] | str,
    format: str | None = None,
) -> None:
    """Write a result to a file, as `pyhwr recognize --output` does.

    ink: the file or the strokes that were recognised. format: "text", "json", "markdown" or "pdf"; by
    default, what the output's suffix says.
    """
    if (form := format or format_of(Path(output))) not in list(Format):
        raise InputError(
            f"{output}: end it in .txt, .json, .md or .pdf, or give one of the formats {', '.join(Format)}."
        )
    if isinstance(ink, str | os.PathLike):
        document, name, inputs = read_ink(Path(ink), result.y_axis), str(ink), Inputs([Path(ink)])
    else:
        document, name, inputs = from_arrays(ink, result.y_axis), "", Inputs([])
    numbers = [set(page.stroke_numbers.tolist()) for page in document.pages]
    for line in result.lines:
        if line.page >= len(numbers) or not all(numbers[line.page].issuperset(w.strokes) for w in line.words):
            raise InputError(
                f"{name or 'the ink'}: lacks strokes of the result. Give the ink that was recognised."
            )
    write(result, document, Format(form), name, Path(output).absolute(), inputs)
