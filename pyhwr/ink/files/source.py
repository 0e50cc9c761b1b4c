"""The content of a file as text, XML, JSON or a zip archive. Each view is made once, when first needed."""

import io
import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyhwr.base.errors import InputError
from pyhwr.base.files import DECOMPRESSION_ERRORS, damaged_compression, decode_text, decompressor
from pyhwr.base.outputs import mark_input
from pyhwr.ink.contents import Attachment
from pyhwr.ink.files import limits

if TYPE_CHECKING:
    from pyhwr.ink.files.xml import Element

_HEAD_BYTES = 2**14
# The parser refuses an `xml:id` such as "0", which CROHME's files have. As a plain `id` it passes.
_ID_PREFIX = re.compile(rb"x\0*m\0*l\0*:\0*(?=i\0*d\0*=)")
# Comment lines, or the fence that JSON brings along when it is pasted from a page.
_BEFORE_JSON = re.compile(r"(?:\s*+(?:```|//|#).*+){0,100}+\s*+(?=[\[{])")
_SPACE = re.compile(r"\s*")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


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
    plain, chunks, size = decompressor(stream) or stream, [], 0
    try:
        while chunk := plain.read(2**20):
            chunks.append(chunk)
            size += len(chunk)
            limits.check(name, bytes=size)
    except DECOMPRESSION_ERRORS as error:
        raise damaged_compression(name, plain, error) from None
    return b"".join(chunks)


class Source:
    """name: for messages. path: where the file lies, if it is no part of another."""

    def __init__(self, content: bytes, name: object, path: Path | None = None) -> None:
        self.content, self.name, self.path = content, name, path
        self.newer_version: str | None = None
        self._unpacked_bytes = 0
        self._attachments: dict[object, Attachment] = {}

    @classmethod
    def from_file(cls, path: Path | str) -> "Source":
        """A plain, gzip or xz file."""
        mark_input(path)
        with Path(path).open("rb") as stream:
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

    @cached_property
    def head(self) -> str:
        """The start of the file, good enough to find ASCII marks in, whatever the encoding."""
        start = self.content[:_HEAD_BYTES].replace(b"\0", b"")
        return start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").decode("latin-1")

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
        return parse_xml(content, self.name)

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
        limits.check(self.name, elements=text.count("[") + text.count("{"), points=text.count(",") // 3)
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
    def _archive(self) -> zipfile.ZipFile:
        try:
            return zipfile.ZipFile(io.BytesIO(self.content))
        except _ZIP_ERRORS as error:
            raise InputError(f"{self.name}: is a damaged zip archive ({error}). Save it again.") from None

    @cached_property
    def members(self) -> dict[str, zipfile.ZipInfo]:
        """The files of a zip archive by their paths, without a leading slash; empty if this is no archive."""
        if not self.content.startswith(b"PK\x03\x04"):
            return {}
        entries = self._archive.infolist()
        limits.check(self.name, members=len(entries))
        paths = {entry.filename.replace("\\", "/").lstrip("/"): entry for entry in entries}
        return {path: entry for path, entry in paths.items() if not path.startswith("__MACOSX/")}

    def members_like(self, pattern: str) -> list[str]:
        return [path for path in self.members if re.fullmatch(pattern, path)]

    def member(self, path: str) -> "Source":
        name = f"{self.name}, {path}"
        if (entry := self.members.get(path)) is None:
            raise InputError(f"{name}: is missing from the archive. Save it again.")
        self._unpacked_bytes += entry.file_size
        limits.check(self.name, bytes=self._unpacked_bytes)
        try:
            # Python unpacks the other methods without a bound on their size.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise NotImplementedError("unusual compression")
            with self._archive.open(entry) as stream:
                return Source(stream.read(entry.file_size), name)
        except _ZIP_ERRORS as error:
            raise InputError(f"{name}: is in a damaged zip archive ({error}). Save it again.") from None
