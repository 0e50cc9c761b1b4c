"""The file beside another app's note that keeps its corrections. Importing this loads nothing heavy."""

import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text, write_text
from pyhwr.base.outputs import Replaces

if TYPE_CHECKING:
    from pyhwr.ink.document import Correction, Document
    from pyhwr.ink.files.notes import Note

SUFFIX = ".corrections.json"
FORMAT, VERSION = "pyhwr corrections", 1
MAX_BYTES, MAX_CORRECTIONS, MAX_STROKES = 2**26, 100_000, 2000  # the last is for one correction


class Anchored(NamedTuple):
    """A correction as it is stored. anchors: one for each stroke; see `anchors.py`. page: where it was.

    text: None takes back a correction that the note itself holds.
    """

    text: str | None
    page: int
    anchors: list[list[float]]


def sidecar_of(note: "Note") -> Path:
    """`trip.xopp` has `trip.xopp.corrections.json`. Each notebook of a backup has its own."""
    member = f".{quote(note.member, safe='')}" if note.member else ""
    return note.path.with_name(note.path.name + member + SUFFIX)


def parse_anchored(entries: Any, name: object) -> list[Anchored]:
    """From the JSON value of the field `corrections`."""
    from pyhwr.ink.files.limits import MAX_COORDINATE
    from pyhwr.reader.anchors import ANCHOR_LENGTH

    def is_anchor(row: Any) -> bool:
        is_row = isinstance(row, list) and len(row) == ANCHOR_LENGTH
        return is_row and all(isinstance(x, int | float) and abs(x) <= MAX_COORDINATE for x in row)

    def parsed(number: int, entry: Any) -> Anchored:
        match entry:
            case {"text": str() | None as text, "page": int(page), "anchors": list(rows)} if (
                0 <= page < 2**31 and 0 < len(rows) <= MAX_STROKES and all(map(is_anchor, rows))
            ):
                return Anchored(text and " ".join(text.encode(errors="replace").decode().split()), page, rows)
        raise InputError(f"{name}: correction {number} is damaged. Mend it, or delete it.")

    if not isinstance(entries, list) or len(entries) > MAX_CORRECTIONS:
        raise InputError(f"{name}: has no list of at most {MAX_CORRECTIONS:,} corrections.")
    return [parsed(number, entry) for number, entry in enumerate(entries, 1)]


def parse_file(content: Any, name: object) -> list[Anchored]:
    """From the file's JSON value."""
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{name}: is damaged, or is not a file of corrections. Restore it, or delete it.")
    if (version := content.get("version")) not in range(1, VERSION + 1):
        raise InputError(
            f"{name}: has version {version}, and this pyhwr reads up to {VERSION}. Upgrade pyhwr."
        )
    return parse_anchored(content.get("corrections"), name)


def load(path: Path) -> list[Anchored]:
    """Empty if there is no such file."""
    if not os.path.exists(path):  # noqa: PTH110 (it never raises, though the name may be too long)
        return []
    text = read_text(path, MAX_BYTES)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        content = None
    return parse_file(content, path)


def located(document: "Document", entries: Iterable[Anchored]) -> "list[Correction]":
    """The document's own corrections, overridden by those entries whose ink it still has."""
    from pyhwr.ink.document import Correction
    from pyhwr.reader.anchors import Anchors
    from pyhwr.reader.corrections import in_force

    corrections, taken_back = list(document.corrections), set()
    anchors = None
    for text, page, rows in entries:
        anchors = anchors or Anchors(document)
        if strokes := anchors.find(rows, page):
            if text is None:
                taken_back.add(len(corrections))
            corrections.append(Correction(text or "", strokes))
    return [each for place, each in in_force(corrections).items() if place not in taken_back]


def stored_corrections(document: "Document", note: "Note | None") -> "list[Correction]":
    """Those in the note itself, and in the file beside it."""
    return located(document, load(sidecar_of(note)) if note else [])


def update(path: Path, document: "Document", added: Sequence[Anchored], removed: Sequence[Anchored]) -> None:
    """Change only these corrections of the file. Those whose ink is gone stay: an undo may restore it."""
    from pyhwr.reader.anchors import Anchors

    anchors = Anchors(document)

    def strokes(entry: Anchored) -> set[int]:
        return set(anchors.find(entry.anchors, entry.page))

    own = {n for each in document.corrections for n in each.strokes}
    taken_back = [entry._replace(text=None) for entry in removed if strokes(entry) & own]
    changed = set[int]().union(*map(strokes, [*added, *removed]))
    kept = [entry for entry in load(path) if entry not in removed and not strokes(entry) & changed]
    if entries := [*kept, *taken_back, *added]:
        rows = ",\n".join(json.dumps(entry._asdict(), ensure_ascii=False) for entry in entries)
        head = f'"format": "{FORMAT}", "version": {VERSION}'
        write_text(path, f'{{{head}, "corrections": [\n{rows}\n]}}\n', Replaces.IN_PLACE)
    else:
        path.unlink(missing_ok=True)
