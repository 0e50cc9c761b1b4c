"""What a client sends: ink and options. Nothing here opens a file."""

import base64
import json
import unicodedata
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NoReturn

import numpy as np

from pyhwr.apps.export.formats import Format
from pyhwr.base.errors import InputError
from pyhwr.ink.document import TEXT_NAMES, Document, plain_name
from pyhwr.ink.files import limits
from pyhwr.ink.files.limits import MAX_COORDINATE
from pyhwr.ink.files.read import from_arrays, read_source
from pyhwr.ink.files.source import Source
from pyhwr.ink.ink import as_points

# Lower than a file's limits, since other clients wait while a request is read.
MAX_BODY_BYTES, MAX_UNPACKED_BYTES = 2**25, 2**27
MAX_STROKES, MAX_POINTS, MAX_ELEMENTS = 50_000, 2_000_000, 2_500_000
MAX_TEXT = 500  # characters of an option, a correction or a line's transcript

_TEXT_OPTIONS = ("format", "name", "writer", "y_axis")
_OPTIONS = (*_TEXT_OPTIONS, "by_writer")
_FIELDS = ("strokes", "file", "corrections", *_OPTIONS)
_UNNAMED = "the request"


@dataclass(frozen=True)
class Body:
    """name: the client's name for the ink. writer: None to leave it to the server; empty for no profile."""

    document: Document
    name: str
    format: str | None
    writer: str | None
    corrections: Any
    by_writer: bool | None = None  # None leaves it to the server

    @property
    def label(self) -> str:
        return self.name or _UNNAMED


def within_limits() -> AbstractContextManager[None]:
    counts = {"strokes": MAX_STROKES, "points": MAX_POINTS, "elements": MAX_ELEMENTS}
    return limits.lowered("the server's", bytes=MAX_UNPACKED_BYTES, **counts)


def checked_text(value: Any, what: str) -> str:
    """Joiners and marks of direction are text. Control characters and half a surrogate pair are not."""
    is_short = isinstance(value, str) and len(value) <= MAX_TEXT
    if not is_short or any(unicodedata.category(c) in ("Cc", "Cs") and not c.isspace() for c in value):
        raise InputError(f"{what} must be printable text of at most {MAX_TEXT} characters.")
    return value


def _refuse_constant(constant: str) -> NoReturn:
    raise InputError(f"the body holds {constant}, which JSON does not allow. Leave such points out.")


def parse_json(content: bytes) -> Any:
    """The one JSON value of a body, or None if it is anything else."""
    if content.lstrip()[:1] in b"[{":
        limits.check(_UNNAMED, elements=content.count(b"[") + content.count(b"{"))
    try:
        return json.loads(content, parse_constant=_refuse_constant)
    except InputError:
        raise
    except (ValueError, RecursionError):
        return None


def checked_strokes(strokes: Any) -> list[np.ndarray]:
    """A file's damaged strokes are left out with a warning, but a program is better told of its fault."""
    if not isinstance(strokes, list):
        raise InputError("strokes must be a list of strokes, each a list of [x, y] or [x, y, time].")
    limits.check(_UNNAMED, strokes=len(strokes))
    try:
        arrays = as_points(strokes)
    except OverflowError:
        raise InputError(f"a stroke has a number beyond ±{MAX_COORDINATE:g}.") from None
    limits.check(_UNNAMED, points=sum(map(len, arrays)))
    for number, points in enumerate(arrays, 1):
        if not (np.abs(points) <= MAX_COORDINATE).all():
            raise InputError(f"stroke {number} has null, NaN or a number beyond ±{MAX_COORDINATE:g}.")
    return arrays


def _decoded(file: Any) -> bytes:
    try:
        return base64.b64decode("".join(file.split()), validate=True)
    except (ValueError, AttributeError):
        raise InputError("file must be the file's content in base64. The server opens no path.") from None


def _flag(fields: Mapping[str, Any], key: str) -> bool | None:
    """As JSON or a query string gives it."""
    if fields.get(key) is None:
        return None
    if (value := str(fields[key]).lower()) not in ("true", "1", "false", "0"):
        raise InputError(f"{key} must be true or false.")
    return value in ("true", "1")


def _has_objects(strokes: Any) -> bool:
    """Whether strokes or points are objects, as in the JSON ink files of other programs."""
    for _ in range(2):
        strokes = strokes[0] if isinstance(strokes, list) and strokes else strokes
    return isinstance(strokes, dict)


def _is_request(value: Any) -> bool:
    """As against an ink file in JSON. What has fields of both is refused, or its options would be lost."""
    if not isinstance(value, dict) or not (unknown := [key for key in value if key not in _FIELDS]):
        return isinstance(value, dict)
    if "strokes" not in value and not isinstance(value.get("file"), str):
        return False
    misspelt = [key for key in unknown if get_close_matches(key[:40].lower(), _FIELDS, 1, 0.8)]
    has_options = "corrections" in value or value.get("format") in list(Format)
    if not (_has_objects(value.get("strokes")) or any(plain_name(key) in TEXT_NAMES for key in unknown)):
        has_options = has_options or bool(misspelt or value.keys() & {"file", "name", "writer"})
    if has_options:
        raise InputError(
            f"there is no field {(misspelt or unknown)[0][:40]!r}. The fields are {', '.join(_FIELDS)}. "
            "If the body is an ink file, send it with Content-Type: application/octet-stream."
        )
    return False


def read_body(content: bytes, media_type: str, query: Mapping[str, str]) -> Body:
    """The body is an object with `strokes` or `file`, or else an ink file itself. Either may be gzipped."""
    if unknown := sorted(query.keys() - {*_OPTIONS, "secret"}):
        raise InputError(f"there is no option {unknown[0][:40]!r}. The options are {', '.join(_OPTIONS)}.")
    if media_type.startswith("multipart/"):
        raise InputError(
            "a form cannot be read. Send the file itself as the body, as curl --data-binary does."
        )
    with within_limits():
        source = Source.from_bytes(content, checked_text(query.get("name", ""), "name").strip() or _UNNAMED)
        value: Any = None if media_type == "application/octet-stream" else parse_json(source.content)
        fields = {**query, **(value if (is_request := _is_request(value)) else {})}
        options = {
            key: checked_text(fields[key], key) for key in _TEXT_OPTIONS if fields.get(key) is not None
        }
        name, y_axis = " ".join(options.get("name", "").split()), options.get("y_axis", "auto")
        if not source.content.strip() or (is_request and ("strokes" in fields) == ("file" in fields)):
            raise InputError("the body must be an ink file, or a JSON object with either strokes or file.")
        if "strokes" in fields and not _has_objects(fields["strokes"]):
            document = from_arrays(checked_strokes(fields["strokes"]), y_axis)
        else:
            del value  # a file's reader parses it again
            if "file" in fields:
                source = Source.from_bytes(_decoded(fields["file"]), name or _UNNAMED)
            source.name = name or _UNNAMED
            document = read_source(source, y_axis)
    return Body(
        document,
        name,
        options.get("format"),
        options.get("writer"),
        fields.get("corrections", []),
        _flag(fields, "by_writer"),
    )
