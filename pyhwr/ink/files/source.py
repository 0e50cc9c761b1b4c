"""The content of a file as text, XML, JSON or an archive. Each view is made once, when first needed."""

import io
import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyhwr.base.errors import InputError
from pyhwr.base.files import DECOMPRESSION_ERRORS, damaged_compression, decode_text, decompressor
from pyhwr.base.outputs import mark_input
from pyhwr.ink.contents import Attachment
from pyhwr.ink.document import Loss
from pyhwr.ink.files import limits
from pyhwr.ink.files.archives import Archive
from pyhwr.ink.files.sizes import read_within_limits

if TYPE_CHECKING:
    from pyhwr.ink.files.xml import Element

_HEAD_BYTES = 2**14
# The parser refuses an `xml:id` such as "0", which CROHME's files have. As a plain `id` it passes.
_ID_PREFIX = re.compile(rb"x\0*m\0*l\0*:\0*(?=i\0*d\0*=)")
# Comment lines, or the fence that JSON brings along when it is pasted from a page.
_BEFORE_JSON = re.compile(r"(?:\s*+(?:```|//|#).*+){0,100}+\s*+(?=[\[{])")
# By these, a file that cannot be parsed is damaged ink, and not something else.
_INK_ELEMENT = re.compile(
    r"<(?:\w+:)?(?:xournal|MrWriter|Whiteboard|ink|trace|svg|sld|document|presentation)|^<\?[^>]*>?\s*$"
)
_INK_IN_JSON = re.compile(
    r'(?i)\[\s*-?[\d.]+\s*,\s*-?\d|"(?:x|strokes|elements|points|records)"|_snapshot|excalidraw|tldraw'
)
_FILM_OR_SOUND = re.compile(rb"....(?:ftyp|moov)|\x1aE\xdf\xa3|RIFF....(?:AVI|WAVE)|OggS|fLaC|ID3", re.DOTALL)
_SPACE = re.compile(r"\s*")


class NotInkError(InputError):
    """A file is in none of the formats, as opposed to being a damaged file in one of them."""

    def __init__(self, name: object, what: str, cure: str = "") -> None:
        cure = cure or (
            "pyhwr reads pen trajectories: the files of note apps, InkML, JSON strokes, and CSV with a "
            "header that names the columns x and y."
        )
        super().__init__(f"{name}: is {what}. {cure}")


def newer_version(name: object, what: str, version: object) -> InputError:
    return InputError(f"{name}: is {what} of version {version}, which pyhwr cannot read. Upgrade pyhwr.")


def _unpacked(stream: io.BufferedReader, name: object) -> bytes:
    plain = stream

    def from_start() -> io.BufferedReader:
        nonlocal plain
        if stream.seekable():
            stream.seek(0)
        plain = decompressor(stream) or stream
        return plain

    try:
        return read_within_limits(from_start, name, stream.seekable())
    except DECOMPRESSION_ERRORS as error:
        raise damaged_compression(name, plain, error) from None
    except MemoryError:
        raise limits.out_of_memory(name) from None


class Source:
    """name: for messages. path: where the file lies, if it is no part of another.

    losses: what its reader found amiss with the file as a whole.
    """

    def __init__(self, content: bytes, name: object, path: Path | None = None) -> None:
        self.content, self.name, self.path = content, name, path
        self.newer_version: str | None = None
        self.notebook: str | None = None  # the one that is wanted, of several in an archive
        self.losses: list[Loss] = []
        self._attachments: dict[object, Attachment] = {}

    @classmethod
    def from_file(cls, path: Path | str) -> "Source":
        """A plain, gzip or xz file."""
        mark_input(path)
        with Path(path).open("rb") as stream:
            if not decompressor(stream) and (size := os.fstat(stream.fileno()).st_size) > limits.most(
                "bytes"
            ):
                if _FILM_OR_SOUND.match(stream.peek(16)):
                    raise NotInkError(path, "a film or a recording")
                limits.check(path, bytes=size)
            return cls(_unpacked(stream, path), path, Path(path))

    @classmethod
    def from_bytes(cls, content: bytes, name: object) -> "Source":
        """Plain, gzip or xz content. No path that it names is ever opened."""
        return cls(_unpacked(io.BufferedReader(io.BytesIO(content)), name), name)

    def attachment(self, name: str, *places: Path | str) -> Attachment:
        """The first of these files that exists. Relative places start at this file's folder."""
        if (name, places) not in self._attachments:
            paths = (
                [self.path.parent / place for place in places if "\0" not in str(place)] if self.path else []
            )
            path = next(filter(os.path.isfile, paths), paths[0] if paths else None)
            if path:
                mark_input(path)
            self._attachments[name, places] = Attachment(name[:300], path=path)
        return self._attachments[name, places]

    def note_newer_version(self, version: object) -> None:
        """For formats that name their fields, and so can be tried. The user is told how that went."""
        self.newer_version = str(version)[:40]

    def warn(self, reason: str, is_damage: bool = False) -> None:
        self.losses.append(Loss(reason, None, is_damage))

    @cached_property
    def head(self) -> str:
        """The start of the file, good enough to find ASCII marks in, whatever the encoding."""
        start = self.content[:_HEAD_BYTES].replace(b"\0", b"")
        return start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").decode("latin-1")

    @property
    def is_notebook_listing(self) -> bool:
        """Whether this is one of the files that describe a notebook in a reMarkable's own folder."""
        return self.path is not None and self.path.suffix in (".content", ".metadata")

    @property
    def is_plain_text(self) -> bool:
        """As against XML, and against binary data."""
        try:
            return not self.head.startswith(("<", "%PDF", "PK\x03\x04")) and bool(self.text)
        except NotInkError:
            return False

    @cached_property
    def text(self) -> str:
        try:
            return decode_text(self.content, self.name)
        except InputError:
            raise NotInkError(self.name, "neither ink nor text in UTF-8, UTF-16 or Windows-1252") from None

    @cached_property
    def xml(self) -> "Element":
        from pyhwr.ink.files.xml import parse_xml

        content = self.content
        if b"xml:id" in content or b"\0" in content[:_HEAD_BYTES]:
            content = _ID_PREFIX.sub(b"", content)
        try:
            return parse_xml(content, self.name)
        except InputError as error:
            if isinstance(error, limits.LimitError) or _INK_ELEMENT.search(self.head):
                raise
            raise NotInkError(self.name, "HTML, or XML of another kind") from None

    @property
    def root_tag(self) -> str | None:
        """Without its namespace; None if this is not XML."""
        return str(self.xml.tag).rpartition("}")[2] if self.head.startswith("<") else None

    def has_element(self, *tags: str) -> bool:
        """Whether this is XML with one of these elements, in any namespace."""
        return bool(self.root_tag) and next(self.xml.iter(*(f"{{*}}{tag}" for tag in tags)), None) is not None

    @property
    def is_json(self) -> bool:
        return bool(_BEFORE_JSON.match(self.head))

    @cached_property
    def json_values(self) -> list[Any]:
        return self.parse_json()

    def parse_json(self, object_hook: Callable[[dict[str, Any]], Any] | None = None) -> list[Any]:
        """The file's one value, or one for each line of newline-delimited JSON."""
        text = self.text.rstrip().rstrip("`").rstrip()
        position = start.end() if (start := _BEFORE_JSON.match(text)) else 0
        decoder = json.JSONDecoder(object_hook=object_hook)
        values: list[Any] = []
        try:
            while position < len(text) or not values:
                value, position = decoder.raw_decode(text, position)
                values.append(value)
                limits.check(self.name, strokes=len(values))
                position = _SPACE.match(text, position).end()  # type: ignore[union-attr]
        except RecursionError:
            raise limits.too_deep(self.name) from None
        except limits.LimitError:
            raise
        except ValueError as error:
            if not _INK_IN_JSON.search(self.head):  # such as settings with comments, or Markdown with a link
                raise NotInkError(self.name, "in no known format") from None
            raise InputError(f"{self.name}: is not valid JSON ({error}). Save it again.") from None
        return values

    @property
    def json(self) -> Any:
        return self.json_values[0]

    @property
    def json_object(self) -> dict[str, Any]:
        """The top-level object; empty if the file is anything else."""
        return self.json if self.is_json and isinstance(self.json, dict) else {}

    def has_value(self, *paths: str) -> bool:
        """Whether this is JSON with a value at one of these paths, such as `pages.0.size`."""
        for path in paths:
            node: Any = self.json if self.is_json else None
            with suppress(LookupError, TypeError):
                for step in path.split("."):
                    node = node[int(step) if step.isdigit() else step]
                return True
        return False

    @cached_property
    def archive(self) -> Archive:
        """It has no members if this is no zip or tar archive."""
        return Archive.from_stream(io.BytesIO(self.content), self.name)

    def member(self, path: str) -> "Source":
        return Source(self.archive.read(path), f"{self.name}, {path}")
