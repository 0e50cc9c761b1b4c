"""A document as single pages, each with a digest of all that its reading depends on."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from pyhwr.apps.index.settings import digest
from pyhwr.ink.document import Document


class Sheet(NamedTuple):
    """document: the page alone, with its strokes numbered from 0 rather than from `first_stroke`."""

    number: int
    first_stroke: int
    document: Document
    digest: bytes


def sheets_of(document: Document) -> Iterator[Sheet]:
    """The pages that have ink."""
    direction = f"{document.y_axis} {document.y_guessed}".encode()
    for number, page in enumerate(document.pages):
        if page.ink.num_strokes:
            first = int(page.stroke_numbers.min())
            page = replace(page, stroke_numbers=page.stroke_numbers - first)
            values = [
                getattr(part, f.name) for part in (page, page.ink) for f in fields(part) if f.name != "ink"
            ]
            content = (b"" if value is None else np.asarray(value).tobytes() for value in values)
            alone = Document((page,), document.y_axis, document.y_guessed)
            yield Sheet(number, first, alone, digest(direction, *content))
