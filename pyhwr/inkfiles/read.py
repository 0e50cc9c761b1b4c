"""Reading any ink file. Its format is told by its content."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pyhwr.errors import InputError
from pyhwr.files import decode_text, read_bytes
from pyhwr.ink.direction import upright_evidence
from pyhwr.ink.document import Document, Page, YAxis, check_size, make_pages
from pyhwr.ink.ink import as_points
from pyhwr.inkfiles import iamondb, inkml, xournal
from pyhwr.inkfiles.json_ink import read_json
from pyhwr.inkfiles.points import read_csv
from pyhwr.inkfiles.xml import MAX_XML_BYTES, Element, local_name, parse_xml

MAX_FILE_BYTES = MAX_XML_BYTES
MAX_COORDINATE = 1e30  # far beyond any device; squares and sums of such values stay finite

# The parser refuses an `xml:id` such as "0", which CROHME's files have. As a plain `id` it passes.
_ID_PREFIX = re.compile(rb"x\0*m\0*l\0*:\0*(?=i\0*d\0*=)")
# Comment lines, or the fence that JSON brings along when it is pasted from a page.
_BEFORE_JSON = re.compile(r"(?:\s*+(?:```|//|#).*+){1,100}+\s*+(?=[\[{])")
_NOT_INK = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"GIF8": "an image",
    b"II*\0": "an image",
    b"MM\0*": "an image",
}


class NotInkError(InputError):
    """A file is in none of the formats, as opposed to being a damaged file in one of them."""

    def __init__(self, name: object, what: str) -> None:
        super().__init__(
            f"{name}: is {what}. pyhwr reads pen trajectories: InkML, Xournal and Xournal++ notebooks, "
            "IAM-OnDB XML, JSON strokes, and CSV with a header that names the columns x and y."
        )


def _unzip(content: bytes, name: object) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if xournal.ZIP_MEMBER not in archive.namelist():
                raise NotInkError(name, "a zip archive, but no Xournal++ notebook")
            member = archive.getinfo(xournal.ZIP_MEMBER)
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise NotImplementedError("unusual compression")
            if member.file_size > MAX_FILE_BYTES:
                raise InputError(f"{name}: unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB.")
            with archive.open(member) as stream:
                return stream.read(MAX_FILE_BYTES)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{name}: is a damaged zip archive ({error}). Save it again.") from None


def _read_whiteboard(root: Element, name: object) -> Document:
    strokes = list(root.iter("Stroke"))
    check_size(name, points=sum(map(len, strokes)), strokes=len(strokes))
    ink = iamondb.read_iamondb(root, name)
    numbers = np.arange(len(strokes))
    if ink.num_strokes < len(strokes):
        numbers = np.flatnonzero([iamondb.read_iamondb(stroke, name).num_strokes for stroke in strokes])
    text = "\n".join(line.get("text", "") for line in root.iter("TextLine"))
    writer = next((form.get("writerID") for form in root.iter("Form")), None)
    return Document((Page(ink, numbers),), YAxis.down, text=text or None, writer=writer)


def _read_xml(content: bytes, name: object) -> Document:
    root = parse_xml(_ID_PREFIX.sub(b"", content), name)
    tag = local_name(root)
    if tag == iamondb.ROOT_TAG:
        return _read_whiteboard(root, name)
    if tag in xournal.ROOT_TAGS:
        return xournal.read_xournal(root, name)
    if (ink := next(root.iter(f"{{*}}{inkml.ROOT_TAG}"), None)) is not None:
        return inkml.read_inkml(ink, name)
    raise NotInkError(name, "an image" if tag == "svg" else f"XML of another kind (<{tag}>)")


def _parse(content: bytes, name: object) -> Document:
    if content.startswith(b"PK\x03\x04"):
        return _read_xml(_unzip(content, name), name)
    for signature, what in _NOT_INK.items():
        if content.startswith(signature):
            raise NotInkError(name, what)
    first = content[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
    if first == b"<":
        return _read_xml(content, name)
    try:
        text = decode_text(content, name)
    except InputError:
        raise NotInkError(name, "neither ink nor text in UTF-8, UTF-16 or Windows-1252") from None
    if first in (b"[", b"{"):
        return read_json(text, name)
    if preamble := _BEFORE_JSON.match(text):
        return read_json("\n" * preamble[0].count("\n") + text[preamble.end() :].rstrip().rstrip("`"), name)
    if document := read_csv(text, name):
        return document
    raise NotInkError(name, "in no known format" if text.strip() else "empty")


def read_ink(path: Path | str, y_axis: YAxis | str = YAxis.auto) -> Document:
    """Read a plain or gzipped ink file. `y_axis` overrides what the format says or the writing suggests."""
    return _oriented(_parse(read_bytes(path, MAX_FILE_BYTES), path), y_axis, path)


def from_arrays(strokes: Iterable[ArrayLike], y_axis: YAxis | str = YAxis.auto) -> Document:
    """One page from strokes as `Ink.from_strokes` takes them, but with y growing either way."""
    return _oriented(Document(make_pages([as_points(strokes)], "the ink"), YAxis.up, True), y_axis, "the ink")


def _oriented(document: Document, y_axis: YAxis | str, path: object) -> Document:
    if y_axis not in list(YAxis):
        raise InputError(f"the y axis is auto, up or down, not {y_axis!r}.")
    if any(np.abs(page.ink.xy).max(initial=0) > MAX_COORDINATE for page in document.pages):
        raise InputError(f"{path}: holds a coordinate beyond the limit of {MAX_COORDINATE:g}.")
    if y_axis != YAxis.auto:
        return replace(document if y_axis == document.y_axis else document.flipped(), y_guessed=False)
    if document.y_guessed and sum(upright_evidence(page.ink) for page in document.pages) <= 0:
        return document.flipped()
    return document
