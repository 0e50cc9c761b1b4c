"""The one way from a result to its output."""

import json
import logging
from collections.abc import Callable
from pathlib import PurePath
from typing import TYPE_CHECKING

from pyhwr.apps.export.formats import PLAIN, Format, Style
from pyhwr.reader.result import Result

if TYPE_CHECKING:
    from pyhwr.ink.document import Document

JSON_VERSION = 1

log = logging.getLogger(__name__)


def rendered(
    result: Result, document: Callable[[], "Document"], form: Format, name: str, style: Style = PLAIN
) -> tuple[bytes, list[str]]:
    """The output as one piece, so Markdown has no pictures; and why each that a PDF lacks is not shown.

    document: gives the ink, which only a PDF needs. name: of the input.
    """
    if form == Format.pdf:
        from pyhwr.apps.export.pdf.document import to_pdf

        ink = document()
        return to_pdf(result, ink, ink.title or PurePath(name).stem, style.paper)
    if form == Format.json:
        record = {"version": JSON_VERSION, "file": name, "text": result.text, **vars(result)}
        return f"{json.dumps(record, default=vars)}\n".encode(), []
    if form == Format.markdown:
        from pyhwr.apps.export.markdown import to_markdown

        return to_markdown(result, (), (lambda token: None) if style.mark_doubtful else None).encode(), []
    lines = (f"{line.writer}: {line.text}" if line.writer else line.text for line in result.lines)
    return "".join(f"{line}\n" for line in lines).encode(), []


def log_missing(missing: list[str], name: object) -> None:
    for reason in missing:
        log.warning("%s: %s. The rest is exported.", name, reason)


def serialise(result: Result, document: "Document", form: Format, name: str) -> bytes:
    """As `rendered`, but what is missing is only logged."""
    content, missing = rendered(result, lambda: document, form, name)
    log_missing(missing, name)
    return content
