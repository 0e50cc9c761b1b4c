"""The recogniser as each request needs it: with its writer, its expected words and a memory of lines."""

import threading
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from dataclasses import replace

from cachetools import LRUCache

from pyhwr.base.errors import InputError
from pyhwr.reader.documents import DocumentReader, Hands
from pyhwr.reader.line_reader import LineMemory
from pyhwr.writers.profile import Profile

_KEPT_GRAPHS = 3  # one for each list of expected words, and so for each browser

Words = tuple[str, ...]


class Readers:
    def __init__(self, reader: DocumentReader) -> None:
        self.base = reader
        reader.expects_writers_words = False  # `get` adds them, so that no request waits for a graph
        self._builder, self._lock = ThreadPoolExecutor(1, "graphs"), threading.Lock()
        self._expecting: LRUCache[Words, Future[DocumentReader]] = LRUCache(_KEPT_GRAPHS)
        self._local = threading.local()

    @property
    def profiles(self) -> dict[str, Profile]:
        store = self.base.profiles
        return store.profiles if store and store.folder.exists() else {}

    def get(self, writer: str | None, expected: Iterable[str] = ()) -> tuple[DocumentReader, bool]:
        """A reader for this thread, and whether it expects all the words yet.

        writer: None to leave it to the server; empty for no profile.
        """
        alphabet = set(self.base.bundle.model.topology.characters)
        expected = [*expected, *self.base.words_of([Hands(writer or self.base.options.writer)])]
        given = (word for phrase in expected for word in phrase.split() if alphabet.issuperset(word))
        wanted = tuple(self.base.unknown(given))
        words, shared = self._nearest_built(wanted)
        own = vars(self._local).setdefault("readers", LRUCache(_KEPT_GRAPHS))
        if words not in own:
            own[words] = copy(shared)
            own[words].lines = replace(shared.lines, memory=LineMemory())
        if writer and not (self.base.profiles and self.base.profiles.find(writer)):
            raise InputError(f"the writer {writer!r} is not among the server's --profiles.")
        is_left_open = writer is None and bool(self.profiles)
        return own[words] if is_left_open else own[words].for_writer(writer or None), words == wanted

    def _nearest_built(self, wanted: Words) -> tuple[Words, DocumentReader]:
        """A graph takes seconds to build, so until then the one that has most of the words serves."""
        with self._lock:
            built = {words: each for words, each in self._expecting.items() if each.done()}
            if wanted and len(built) == len(self._expecting) and wanted not in built:
                self._expecting[wanted] = self._builder.submit(self.base.expecting, wanted)
        words = max((words for words in built if set(words) <= set(wanted)), key=len, default=())
        return words, built[words].result() if words else self.base
