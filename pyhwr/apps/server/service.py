"""What the server does, apart from HTTP. One thread at a time may use it."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyhwr.apps.export.formats import Format
from pyhwr.apps.export.serialise import serialise
from pyhwr.apps.export.sheets import sheets
from pyhwr.apps.server.bodies import Body, checked_strokes, checked_text
from pyhwr.apps.server.corrections import corrected
from pyhwr.base.errors import InputError
from pyhwr.ink.files.read import from_arrays
from pyhwr.ink.files.write import to_inkml
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import Hand, synthesize
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.line_reader import LineMemory
from pyhwr.reader.result import Result
from pyhwr.writers.enrol import Sample, enrol
from pyhwr.writers.options import Method
from pyhwr.writers.profile import Profile, tidy_name

MAX_LESSON_LINES = 200
_EXAMPLE = "write anything here"


def _identity(ink: Ink) -> bytes:
    """What a line keeps when a profile stores it."""
    return ink.starts.tobytes() + np.ptp(ink.xy, axis=0).astype(np.float16).tobytes()


def _samples(lines: Any) -> list[Sample]:
    is_list = isinstance(lines, list) and all(isinstance(line, dict) for line in lines)
    if not is_list or not 0 < len(lines) <= MAX_LESSON_LINES:
        raise InputError(f"lines must be a list of 1 to {MAX_LESSON_LINES} objects, with strokes and text.")
    samples = []
    for number, line in enumerate(lines, 1):
        [page] = from_arrays(checked_strokes(line.get("strokes")), "down").pages
        if not (text := checked_text(line.get("text"), "a line's text").strip()) or not page.ink.num_strokes:
            raise InputError(f"line {number} lacks its text or its ink.")
        samples.append(Sample(f"line {number}", page.ink, text))
    return samples


class Service:
    def __init__(self, reader: DocumentReader) -> None:
        self._reader = reader
        reader.lines = replace(reader.lines, memory=LineMemory())
        self._profiles()  # a damaged one is an error now, not at each request
        # The first reading loads the compiled loops, which no client should wait for.
        list(reader.for_writer(None).pages(from_arrays(self.example(), "down")))

    def _profiles(self) -> dict[str, Profile]:
        store = self._reader.profiles
        return store.profiles if store and store.folder.exists() else {}

    def _profile(self, name: str) -> Profile | None:
        wanted = tidy_name(name).casefold()
        return next((profile for key, profile in self._profiles().items() if key.casefold() == wanted), None)

    def _read(self, body: Body) -> Result:
        if body.writer and not self._profile(body.writer):
            raise InputError(f"the writer {body.writer!r} is not among the server's --profiles.")
        is_left_open = body.writer is None and self._profiles()
        reader = self._reader if is_left_open else self._reader.for_writer(body.writer or None)
        return reader.read(body.document, body.label)

    def recognize(self, body: Body) -> tuple[bytes, str]:
        """The output and its media type."""
        if (form := body.format or Format.json) not in list(Format):
            raise InputError(f"the format is one of {', '.join(Format)}, not {form!r}.")
        result = self._read(body)
        result = corrected(result, body.corrections) if body.corrections else result
        return serialise(result, body.document, Format(form), body.name), Format(form).media_type

    @staticmethod
    def inkml(body: Body) -> tuple[bytes, str]:
        return to_inkml(body.document).encode(), "application/inkml+xml"

    @staticmethod
    def sheets(body: Body) -> dict[str, Any]:
        """A file's ink as the PDF shows it."""
        pages = []
        for sheet in sheets(body.document, Result((), y_axis=body.document.y_axis)):
            points = [stroke.round(2).tolist() for stroke in sheet.ink.strokes]
            columns = points, sheet.stroke_numbers.tolist(), sheet.colours.tolist(), sheet.widths.tolist()
            keys = "points", "number", "colour", "width"
            strokes = [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
            pages.append({"size": sheet.size.tolist(), "strokes": strokes})
        return {"y_axis": body.document.y_axis, "pages": pages}

    @staticmethod
    def example() -> list[Any]:
        """A line of synthetic ink, in x-heights from the start of its base line, with y growing downward."""
        ink = synthesize(_EXAMPLE, Hand(size=1.0), seed=3)
        return [(stroke * [1, -1]).round(3).tolist() for stroke in ink.strokes]

    def writers(self) -> dict[str, Any]:
        """The enrolled writers' names, or None if there is no folder of profiles."""
        return {"writers": list(self._profiles()) if self._reader.profiles else None}

    def enrol(self, lesson: Any) -> dict[str, Any]:
        """Add lines to a writer's profile. The answer gives the places of those that could not be used."""
        store, bundle = self._reader.profiles, self._reader.bundle
        if not store:
            raise InputError("the server has nowhere to keep a profile. Start it with --profiles FOLDER.")
        if not bundle.background:
            raise InputError("the model was packed without a background model, so it cannot enrol writers.")
        if not isinstance(lesson, dict):
            raise InputError("the body must be a JSON object with writer and lines.")
        name, samples = checked_text(lesson.get("writer"), "writer"), _samples(lesson.get("lines"))
        old = self._profile(name)
        if old and not old.enrolled:
            raise InputError(
                f"the profile of {old.name!r} keeps no ink, so nothing can be added to it. "
                "Choose another name, or delete it with pyhwr remove-profile."
            )
        new = {_identity(sample.ink) for sample in samples}
        earlier = [Sample("an earlier line", *line) for line in (old.enrolled if old else ())]
        earlier = [sample for sample in earlier if _identity(sample.ink) not in new]
        # Identification compares only profiles that have the same background.
        background = bundle.background
        if self._profiles() and store.background.fingerprint != background.fingerprint:
            background = store.background
        method = old.method if old else Method.full
        profile = enrol(name, earlier + samples, bundle.model, background, None, method)
        store.save(profile)
        used = {_identity(line.ink) for line in profile.enrolled}
        skipped = [place for place, sample in enumerate(samples) if _identity(sample.ink) not in used]
        return {"writer": profile.name, "lines": profile.lines, "skipped": skipped}
