"""Reading any ink file. Its format is told by its content."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pyhwr.base.errors import InputError
from pyhwr.ink.direction import upright_evidence
from pyhwr.ink.document import Document, Loss
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import DAMAGE, describe, from_pages
from pyhwr.ink.files.refused import refusal
from pyhwr.ink.files.source import Source, newer_version
from pyhwr.ink.files.table import FORMATS
from pyhwr.ink.ink import as_points
from pyhwr.ink.y_axis import YAxis

_MAX_WARNINGS = 5

log = logging.getLogger(__name__)


def read_ink(path: Path | str, y_axis: YAxis | str = YAxis.auto) -> Document:
    """Read a plain or gzipped ink file. `y_axis` overrides what the format says or the writing suggests.

    What could not be read is listed in the document's `losses`, and logged as warnings.
    """
    document = read_source(Source.from_file(path), y_axis)
    log_losses(document.losses, path)
    return document


def log_losses(losses: Sequence[Loss], name: object) -> None:
    """Warn of the first few, and count the others."""
    for loss in losses[:_MAX_WARNINGS]:
        log.warning("%s", loss.message(name))
    if rest := losses[_MAX_WARNINGS:]:
        log.warning("%s: %s.", name, rest[0].reason if len(rest) == 1 else "more parts are damaged")


def read_source(source: Source, y_axis: YAxis | str = YAxis.auto) -> Document:
    """As `read_ink`, but nothing is logged: the caller reports the document's `losses`."""
    try:
        return _oriented(_read(source), y_axis)
    except MemoryError:
        raise limits.out_of_memory(source.name) from None


def _read(source: Source) -> Document:
    form = next((form for form in FORMATS if form.test(source)), None)
    if form is None:
        raise refusal(source)
    try:
        with np.errstate(all="ignore"):  # points that are not finite are dropped
            document = import_module(f"pyhwr.ink.files.{form.reader}").read(source)
    except RecursionError:
        raise limits.too_deep(source.name) from None
    except limits.LimitError:
        raise
    except DAMAGE as error:
        if source.newer_version:
            raise newer_version(source.name, form.name, source.newer_version) from None
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{source.name}: is a damaged {form.name} file: {describe(error)}. Save it again."
        ) from None
    if source.newer_version:
        reason = f"is {form.name} of version {source.newer_version}, which is newer than pyhwr"
        source.warn(f"{reason}, so some ink may be misread")
    return replace(document, losses=(*source.losses, *document.losses))


def from_arrays(strokes: Iterable[ArrayLike], y_axis: YAxis | str = YAxis.auto) -> Document:
    """One page from strokes as `Ink.from_strokes` takes them, but with y growing either way."""
    document = from_pages([as_points(strokes)], "the ink")
    log_losses(document.losses, "the ink")
    return _oriented(document, y_axis)


def _oriented(document: Document, y_axis: YAxis | str) -> Document:
    if y_axis not in list(YAxis):
        raise InputError(f"the y axis is auto, up or down, not {y_axis!r}.")
    if y_axis != YAxis.auto:
        return replace(document if y_axis == document.y_axis else document.flipped(), y_guessed=False)
    if document.y_guessed and sum(upright_evidence(page.ink) for page in document.pages) <= 0:
        return document.flipped()
    return document
