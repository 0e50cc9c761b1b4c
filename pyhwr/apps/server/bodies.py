"""What a client sends: ink and options. Nothing here opens a file."""

import base64
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import DECOMPRESSION_ERRORS, damaged_compression, decompressor
from pyhwr.ink.document import Document
from pyhwr.ink.files.limits import MAX_COORDINATE, LimitError
from pyhwr.ink.files.read import from_arrays, read_source
from pyhwr.ink.files.source import Source
from pyhwr.ink.ink import as_points

# Lower than a file's limits, since other clients wait while a request is read.
MAX_BODY_BYTES, MAX_UNPACKED_BYTES = 2**25, 2**27
MAX_STROKES, MAX_POINTS = 50_000, 2_000_000
MAX_TEXT = 500  # characters of an option, a correction or a line's transcript

_OPTIONS = ("format", "name", "writer", "y_axis")
_FIELDS = {"strokes", "file", "corrections", *_OPTIONS}
_UNNAMED = "the request"


@dataclass(frozen=True)
class Body:
    """name: the client's name for the ink. writer: None to leave it to the server; empty for no profile."""

    document: Document
    name: str
    format: str | None
    writer: str | None
    corrections: Any

    @property
    def label(self) -> str:
        return self.name or _UNNAMED


def checked_text(value: Any, what: str) -> str:
    if not isinstance(value, str) or len(value) > MAX_TEXT or not "".join(value.split()).isprintable():
        raise InputError(f"{what} must be printable text of at most {MAX_TEXT} characters.")
    return value


def _refuse_constant(constant: str) -> NoReturn:
    raise InputError(f"the body holds {constant}, which JSON does not allow. Leave such points out.")


def parse_json(content: bytes) -> Any:
    """The one JSON value of a body, or None if it is anything else."""
    try:
        return json.loads(content, parse_constant=_refuse_constant)
    except InputError:
        raise
    except (ValueError, RecursionError):
        return None


def _check_size(strokes: int, points: int = 0) -> None:
    if strokes > MAX_STROKES or points > MAX_POINTS:
        raise LimitError(
            f"the ink is past the server's limit of {MAX_STROKES:,} strokes or {MAX_POINTS:,} points. "
            "Split it, or use pyhwr recognize."
        )


def checked_strokes(strokes: Any) -> list[np.ndarray]:
    """A file's damaged strokes are left out with a warning, but a program is better told of its fault."""
    if not isinstance(strokes, list):
        raise InputError("strokes must be a list of strokes, each a list of [x, y] or [x, y, time].")
    _check_size(len(strokes))
    try:
        arrays = as_points(strokes)
    except OverflowError:
        raise InputError(f"a stroke has a number beyond ±{MAX_COORDINATE:g}.") from None
    _check_size(len(arrays), sum(map(len, arrays)))
    for number, points in enumerate(arrays, 1):
        if not (np.abs(points) <= MAX_COORDINATE).all():
            raise InputError(f"stroke {number} has null, NaN or a number beyond ±{MAX_COORDINATE:g}.")
    return arrays


def _read_file(content: bytes, name: str, y_axis: str) -> Document:
    if packed := decompressor(io.BufferedReader(io.BytesIO(content))):
        try:
            content = packed.read(MAX_UNPACKED_BYTES + 1)
        except DECOMPRESSION_ERRORS as error:
            raise damaged_compression(name, packed, error) from None
        if len(content) > MAX_UNPACKED_BYTES:
            raise LimitError(
                f"{name}: unpacks to more than the server's limit of {MAX_UNPACKED_BYTES >> 20} MB."
            )
    document = read_source(Source(content, name), y_axis)
    inks = [page.ink for page in document.pages]
    _check_size(sum(ink.num_strokes for ink in inks), sum(len(ink.xy) for ink in inks))
    return document


def _decoded(file: Any) -> bytes:
    try:
        return base64.b64decode("".join(file.split()), validate=True)
    except (ValueError, AttributeError):
        raise InputError("file must be the file's content in base64. The server opens no path.") from None


def _has_objects(strokes: Any) -> bool:
    """Whether strokes or points are objects, as in the JSON ink files of other programs."""
    for _ in range(2):
        strokes = strokes[0] if isinstance(strokes, list) and strokes else strokes
    return isinstance(strokes, dict)


def read_body(content: bytes, media_type: str, query: Mapping[str, str]) -> Body:
    """The body is an object with `strokes` or `file`, or else an ink file itself."""
    if unknown := sorted(query.keys() - set(_OPTIONS)):
        raise InputError(f"there is no option {unknown[0][:40]!r}. The options are {', '.join(_OPTIONS)}.")
    if media_type.startswith("multipart/"):
        raise InputError(
            "a form cannot be read. Send the file itself as the body, as curl --data-binary does."
        )
    value = parse_json(content)
    is_ours = isinstance(value, dict) and value.keys() <= _FIELDS and media_type != "application/octet-stream"
    fields = {**query, **(value if is_ours else {})}
    options = {key: checked_text(fields[key], key) for key in _OPTIONS if fields.get(key) is not None}
    name, y_axis = " ".join(options.get("name", "").split()), options.get("y_axis", "auto")
    if not content.strip() or (is_ours and ("strokes" in fields) == ("file" in fields)):
        raise InputError("the body must be an ink file, or a JSON object with either strokes or file.")
    if is_ours and "strokes" in fields and not _has_objects(fields["strokes"]):
        document = from_arrays(checked_strokes(fields["strokes"]), y_axis)
    else:
        document = _read_file(
            _decoded(fields["file"]) if "file" in fields else content, name or _UNNAMED, y_axis
        )
    return Body(document, name, options.get("format"), options.get("writer"), fields.get("corrections", []))
