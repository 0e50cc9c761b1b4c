"""The public route's work, apart from HTTP."""

from dataclasses import replace
from typing import Any

from pyhwr.apps.export.formats import Format
from pyhwr.apps.export.serialise import serialise
from pyhwr.apps.server.bodies import Body, checked_text
from pyhwr.apps.server.jobs import Job
from pyhwr.apps.server.readers import Readers
from pyhwr.base.errors import InputError
from pyhwr.reader.corrections import corrected, with_words
from pyhwr.reader.report import warnings_of
from pyhwr.reader.result import Result


def _with_replaced_words(result: Result, corrections: Any) -> Result:
    """corrections: a list of [line, word, text], with places from 0. An empty text removes the word."""
    lines = [[[word] for word in line.words] for line in result.lines]
    for correction in corrections if isinstance(corrections, list) else [None]:
        match correction:
            case [int(line), int(word), text] if 0 <= line < len(lines) and 0 <= word < len(lines[line]):
                text = " ".join(checked_text(text, "a correction").split())
                lines[line][word] = [
                    replace(result.lines[line].words[word], text=text, confidence=1.0)
                ] * bool(text)
            case _:
                raise InputError(
                    "corrections must be a list of [line, word, text], each for a word that was read."
                )
    return with_words(result, lines)


def recognize(readers: Readers, body: Body, job: Job) -> tuple[bytes, str, list[str]]:
    """The output, its media type, and the warnings about the file."""
    if (form := body.format or Format.json) not in list(Format):
        raise InputError(f"the format is one of {', '.join(Format)}, not {form!r}.")
    if body.by_writer and body.writer:
        raise InputError(
            "writer names one writer for all the ink, and by_writer finds each line's. Choose one."
        )
    reader, document = readers.get(body.writer)[0], body.document
    if body.by_writer is not None:
        reader = reader.finding_writers(body.by_writer)
    result = corrected(reader.read(document, body.label, job.step), document, document.corrections)
    result = _with_replaced_words(result, body.corrections) if body.corrections else result
    return serialise(result, document, Format(form), body.name), Format(form).media_type, warnings_of(result)
