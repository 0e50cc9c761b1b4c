"""The hits of a search, drawn on their pages."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from pyhwr.apps.export.pdf.document import Boxes, marked_pages
from pyhwr.apps.export.serialise import log_missing
from pyhwr.apps.index.finder import Findings
from pyhwr.apps.library.folders import Listing
from pyhwr.apps.library.library import Library
from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write, printable
from pyhwr.base.outputs import mark_input
from pyhwr.ink.document import Document
from pyhwr.reader.result import Result


def draw_hits(findings: Findings, listing: Listing, library: Library, query: str, output: Path) -> bool:
    """Write a PDF of the pages that have a hit, the best note first. Whether it shows all that they do."""
    boxes: defaultdict[str, defaultdict[int, list]] = defaultdict(lambda: defaultdict(list))
    for hit in findings.hits:
        for page, box in zip(hit.pages, hit.boxes, strict=True):
            boxes[hit.file][page].append(box)
        boxes[hit.file].setdefault(hit.page, [])

    def notes() -> Iterator[tuple[str, Result, Document, dict[int, Boxes]]]:
        for read in library.read([findings.notes[name] for name in boxes], "results"):
            name = read.listed.name
            if read.record.fault:
                raise InputError(f"{printable(name)}: {read.record.fault}")
            yield printable(name), read.result(), library.document(read), dict(sorted(boxes[name].items()))

    for file in library.inputs(listing.notes):
        mark_input(file)
    content, missing = marked_pages(notes(), query)
    with atomic_write(output) as stream:
        stream.write(content)
    log_missing(missing, output)
    return not missing
