"""What the cache knows of each note, and forgetting the notes that are gone.

The table `notes` leads from a note's path and the settings to its record, which lists the keys of its pages.
The other tables hold what was made of each page, under a digest of its ink and the settings. So a note that
was moved, copied or saved again costs no recognition, and one that was edited costs only its changed pages.
"""

import json
import os
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from pyhwr.apps.library.folders import ListedNote
from pyhwr.apps.library.keys import KEY_BYTES
from pyhwr.apps.library.store import Store, Table
from pyhwr.reader.result import Result, concatenated, from_record, moved

if TYPE_CHECKING:
    from pyhwr.ink.document import Document


class Record(NamedTuple):
    """content: a digest of the note's files. stamp: theirs, or empty if it cannot be trusted.

    pages: the number, first stroke and hexadecimal key of each that has ink. rest: the result without them.
    fault: why the note cannot be read. is_ink: false if that is because it holds none.
    was_named: an empty note counts as one only if the user names it.
    referred: the files that it shows. corrected: the key of its whole result, if it has corrections.
    spare: pages from before it was damaged, which are kept since it may only be half written.
    """

    content: str
    stamp: str
    pages: list[tuple[int, int, str]] = []  # noqa: RUF012
    rest: dict[str, Any] = {}  # noqa: RUF012
    fault: str = ""
    is_ink: bool = True
    was_named: bool = False
    referred: list[str] = []  # noqa: RUF012
    corrected: str = ""
    spare: list[str] = []  # noqa: RUF012

    @property
    def keys(self) -> list[str]:
        return [*(key for *_, key in self.pages), *self.spare, *filter(None, [self.corrected])]


def packed_result(result: Result) -> bytes:
    return zlib.compress(json.dumps(result, default=vars).encode())


def unpacked_result(content: bytes) -> Result:
    return from_record(json.loads(zlib.decompress(content)))


@dataclass(eq=False)
class ReadNote:
    """pages: what was wanted of each, by table and key. Unless the record has a fault, none is missing.

    corrected: its whole result, if it has corrections. document, corrections: if it had to be opened.
    """

    listed: ListedNote
    record: Record
    pages: dict[Table, dict[str, bytes]] = field(default_factory=dict)
    corrected: Result | None = None
    document: "Document | None" = None
    corrections: Sequence[Any] = ()
    missing: set[str] = field(default_factory=set)

    @cached_property
    def rest(self) -> Result:
        """Its typed text, its warnings and what it has lost."""
        return from_record(self.record.rest)

    def result(self) -> Result:
        if self.corrected:
            return self.corrected
        packed, rest = self.pages["results"], self.rest
        each = (
            moved(unpacked_result(packed[key]), number, first) for number, first, key in self.record.pages
        )
        read = concatenated(each, rest.y_axis)
        return replace(read, unread=(*read.unread, *rest.unread), typed=rest.typed, warnings=rest.warnings)


def record_key(settings: bytes, listed: ListedNote) -> bytes:
    return settings + os.fsencode(f"{listed.absolute}\0{listed.note.member or ''}")


def records(store: Store, keys: Iterable[bytes]) -> dict[bytes, Record]:
    """Those of other code may have other fields, and are left out."""
    values = {key: json.loads(value) for key, value in store.get("notes", keys).items()}
    return {key: Record(**value) for key, value in values.items() if tuple(value) == Record._fields}


def put_record(store: Store, key: bytes, record: Record) -> None:
    store.put("notes", key, json.dumps(record._asdict()).encode())


def forget(store: Store, seen: set[bytes], changed: dict[bytes, str]) -> None:
    """Drop the notes that are gone, what is left of earlier versions, and all that no note leads to.

    seen: keys of notes that are known to exist. changed: the content of those that were edited, by key.
    """
    notes = store.keys("notes")
    gone = {key for key in notes - seen if not os.path.exists(key[KEY_BYTES:].partition(b"\0")[0])}  # noqa: PTH110
    if not (gone or changed):
        return
    # Listed against the order of writing, so that what another run is adding is never an orphan.
    tables: list[Table] = ["results", "postings", "lattices"]
    pages = {table: store.keys(table) for table in tables}
    notes, newest = store.keys("notes"), {key[KEY_BYTES:]: content for key, content in changed.items()}
    kept = {
        key: record
        for key, record in records(store, notes - gone).items()
        if newest.get(key[KEY_BYTES:], record.content) == record.content
    }
    store.remove("notes", notes - kept.keys())
    live = {bytes.fromhex(key) for record in kept.values() for key in record.keys}
    for table, keys in pages.items():
        store.remove(table, keys - live)
