"""What the pad asks of the server, apart from HTTP and lessons. Its requests are JSON objects."""

import hashlib
import json
import secrets
import threading
from dataclasses import replace
from typing import Any

from cachetools import LRUCache

from pyhwr.apps.export.formats import Format
from pyhwr.apps.export.serialise import serialise
from pyhwr.apps.server.bodies import MAX_POINTS, within_limits
from pyhwr.apps.server.folder import Folder
from pyhwr.apps.server.jobs import Job
from pyhwr.apps.server.lessons import Lessons
from pyhwr.apps.server.pages import corrections_of, document_of, shown_pages
from pyhwr.apps.server.readers import Readers
from pyhwr.apps.server.transcripts import result_of, transcript
from pyhwr.base.errors import InputError
from pyhwr.ink.document import Document
from pyhwr.ink.files.read import read_source
from pyhwr.ink.files.source import Source
from pyhwr.ink.synthetic import Hand, synthesize
from pyhwr.reader.corrections_file import located, parse_file, stored_corrections
from pyhwr.reader.whole import whole_result

_EXAMPLE = "write anything here"
_KEPT_POINTS, _POINTS_PER_FILE = 3 * MAX_POINTS, MAX_POINTS // 4  # the second stands for a file's pictures

Json = dict[str, Any]


class NotOpenError(InputError):
    """The server has forgotten a file, so the pad must open it again."""


def _size(document: Document) -> int:
    return min(_POINTS_PER_FILE + sum(len(page.ink.xy) for page in document.pages), _KEPT_POINTS)


class PadService:
    def __init__(self, readers: Readers, folder: Folder | None = None) -> None:
        self.readers, self.lessons, self._folder = readers, Lessons(readers), folder
        self._opened: LRUCache[str, Document] = LRUCache(_KEPT_POINTS, _size)
        self._lock, self._run = threading.Lock(), secrets.token_hex(4)
        self.state()  # a damaged profile is an error now, not at each request
        # The first reading loads the compiled loops, which no client should wait for.
        page = {"height": 1, "strokes": [{"points": points} for points in self.example()]}
        self.read({"pages": [page], "corrections": [], "writer": "", "expected": []}, Job())

    @property
    def folder(self) -> Folder:
        if not self._folder:
            raise InputError("the server has no folder of notes. Start it as pyhwr serve FOLDER.")
        return self._folder

    def state(self) -> Json:
        """edition: it changes whenever the same ink might be read differently."""
        stamps = [
            (name, p.writer_gmm.usual_ratio, p.tau, [line.text for line in p.enrolled])
            for name, p in self.readers.profiles.items()
        ]
        return {
            "edition": hashlib.sha256(json.dumps([self._run, stamps]).encode()).hexdigest()[:16],
            "writers": self.lessons.writers(),
            "writer": self.readers.base.options.writer,
            "folder": self._folder.name if self._folder else None,
        }

    @staticmethod
    def example() -> list[Any]:
        """A line of synthetic ink, in x-heights from the start of its base line, with y growing downward."""
        ink = synthesize(_EXAMPLE, Hand(size=1.0), seed=3)
        return [(stroke * [1, -1]).round(3).tolist() for stroke in ink.strokes]

    def read(self, request: Json, job: Job) -> Json:
        """The transcript of one page, which is either sent or is a page of an opened file."""
        document = self._document(request)
        document = replace(document, pages=(document.pages[request.get("page", 0)],), losses=())
        reader, is_final = self.readers.get(request["writer"], request["expected"])
        result = whole_result((page.result for page in reader.pages(document, job.step)), document)
        return transcript(result, document, corrections_of(request["corrections"])) | {"isFinal": is_final}

    def pdf(self, request: Json) -> tuple[bytes, str, list[str]]:
        document = self._document(request)
        result = result_of(request["text"], document)
        return serialise(result, document, Format.pdf, request["name"]), Format.pdf.media_type, []

    def open_file(self, content: bytes, name: str) -> Json:
        with within_limits():
            document = read_source(source := Source.from_bytes(content, name))
        shown = self._shown(hashlib.sha256(content).hexdigest(), document, name)
        corrections = [each._asdict() for each in stored_corrections(document, None)]
        return shown | {"corrections": corrections, "isInkml": source.root_tag == "ink"}

    def open_note(self, key: str) -> Json:
        note, document, version = self.folder.read(key)
        corrections = [each._asdict() for each in stored_corrections(document, note)]
        return self._shown(version, document, note.name.name) | {"corrections": corrections}

    def search(self, query: str, job: Job) -> Json:
        options = self.readers.base.options
        if not self.readers.profiles:  # nobody has been enrolled yet
            options = replace(options, profiles=None, writer=None, nearest=False)
        return self.folder.search(query, options, job)

    def locate(self, request: Json) -> list[Json]:
        """The corrections of an opened file, given the content of a file of corrections."""
        entries = parse_file(request["kept"], request["name"])
        return [each._asdict() for each in located(self._document(request), entries)]

    def _shown(self, version: str, document: Document, name: str) -> Json:
        if not any(page.ink.num_strokes or page.typed for page in document.pages):
            raise InputError(f"{name}: holds no ink.")
        document = replace(document, y_guessed=False)  # it is read the way up that it is shown
        with self._lock:
            self._opened[version] = document
        warnings = [loss.message(name) for loss in document.losses[:5]]
        return {"version": version, "name": name, "pages": shown_pages(document), "warnings": warnings}

    def _document(self, request: Json) -> Document:
        if "pages" in request:
            return document_of(request["pages"])
        with self._lock:
            if (document := self._opened.get(request["version"])) is None:
                raise NotOpenError("the file is no longer open.")
        return document
