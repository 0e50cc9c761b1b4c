"""The Markdown notes in which Obsidian's Excalidraw and tldraw plug-ins keep their drawings."""

import json
import re
from contextlib import suppress
from pathlib import Path

from pyhwr.ink.contents import Attachment
from pyhwr.ink.document import Document
from pyhwr.ink.files import excalidraw, lz_string, tldraw
from pyhwr.ink.files.source import Source

_TLDRAW_START = "!!!_START_OF_TLDRAW_DATA__DO_NOT_CHANGE_THIS_PHRASE_!!!"
_TLDRAW_END = "!!!_END_OF_TLDRAW_DATA__DO_NOT_CHANGE_THIS_PHRASE_!!!"
_DRAWING = re.compile(r"^#{1,2} Drawing[ \t]*\n+```(compressed-json|json)[ \t]*\n", re.MULTILINE)
_EMBEDDED_FILE = re.compile(r"^([\w-]{1,100}): !?\[\[([^\]#|\n]{1,500})(?:#page=(\d{1,6}))?", re.MULTILINE)


def _folders(note: Path | None) -> list[Path]:
    """Where a link's file may lie: beside the note, at the top of its vault, or among the attachments."""
    if note is None:
        return []
    here = note.absolute().parent
    vault = next((folder for folder in (here, *here.parents) if (folder / ".obsidian").is_dir()), None)
    if vault is None:
        return [here]
    folders = [here, vault]
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        setting = json.loads((vault / ".obsidian/app.json").read_bytes())["attachmentFolderPath"]
        folders.append(here / setting if setting.startswith("./") else vault / setting.lstrip("/"))
    return folders


def _json(text: str, source: Source) -> dict:
    return Source.from_bytes(text.encode(errors="replace"), source.name).json


def read(source: Source) -> Document:
    text, folders = source.text, _folders(source.path)

    def linked(name: str) -> Attachment:
        return source.attachment(name, *(folder / name for folder in folders))

    if _TLDRAW_START in text:
        wrapper = _json(text.partition(_TLDRAW_START)[2].partition(_TLDRAW_END)[0], source)
        return tldraw.read_document(source, wrapper.get("raw") or {"records": []}, linked)
    if not (drawings := list(_DRAWING.finditer(text))):
        raise ValueError("it has no section `Drawing`")
    drawing = drawings[-1]  # the note's own text comes first
    block = text[drawing.end() :].partition("\n```")[0]
    scene = _json(block if drawing[1] == "json" else lz_string.decompress(block, source.name), source)
    links = _EMBEDDED_FILE.findall(text, 0, drawing.start())
    pictures = {key: (linked(name), max(int(page or 1) - 1, 0)) for key, name, page in links}
    return excalidraw.read_scene(source, scene, pictures)
