"""The table of ink formats. To add one, write a module with `read(source) -> Document` and add its row."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from pyhwr.base.plugins import INK_FORMATS, all_that_load
from pyhwr.ink.files.source import Source


class FileFormat(NamedTuple):
    """test: tells the format by its content. reader: a module of this package, imported when it is needed."""

    name: str
    test: Callable[[Source], object]
    reader: str


def plugin_for(source: Source) -> Any:
    return next((each for each in all_that_load(INK_FORMATS).values() if each.matches(source.content)), None)


_UNIPEN_STATEMENT = re.compile(
    r"(?i)(?:^|[\r\n])\.(?:VERSION|INCLUDE|COORD|SEGMENT|HIERARCHY|PEN_DOWN|COMMENT)\s"
)
_EXCALIDRAW_NOTE = re.compile(r"[\r\n]excalidraw-plugin:")
_EXCALIDRAW_TYPES = ("excalidraw", "excalidraw/clipboard")
_JIIX_TYPES = ("Text", "Raw Content", "Diagram", "Math", "Drawing", "Container", "Text Document")

# The first row whose test passes reads the file, so the general formats come last.
FORMATS = (
    FileFormat(
        "reMarkable",
        lambda s: s.content.startswith((b"reMarkable .lines", b"reMarkable lines")),
        "remarkable",
    ),
    FileFormat("reMarkable", lambda s: s.is_notebook_listing, "remarkable"),
    FileFormat("reMarkable", lambda s: s.archive.like(r".*\.(rm|content|lines)"), "remarkable"),
    FileFormat("PDF", lambda s: s.head.startswith("%PDF-"), "pdf"),
    FileFormat("Office", lambda s: s.archive.like(r"ppt/presentation\.xml|word/document\d*\.xml"), "office"),
    FileFormat(
        "Xournal++",
        lambda s: "content.xml" in s.archive.members and "META-INF/manifest.xml" not in s.archive.members,
        "xournal",
    ),
    FileFormat("Xournal", lambda s: s.root_tag in ("xournal", "MrWriter"), "xournal"),
    FileFormat("IAM-OnDB", lambda s: s.root_tag == "WhiteboardCaptureSession", "iamondb"),
    FileFormat("Obsidian Ink", lambda s: s.has_element("tldraw", "inkdrawing", "ink-canvas"), "tldraw"),
    FileFormat("InkML", lambda s: s.has_element("trace" if s.root_tag == "svg" else "ink"), "inkml"),
    FileFormat(
        "SVG", lambda s: s.root_tag == "svg" or (s.root_tag == "html" and "write-page" in s.head), "svg_ink"
    ),
    FileFormat("InkML", lambda s: s.head.startswith("--") and "application/inkml+xml" in s.text, "inkml"),
    FileFormat(
        "Obsidian Excalidraw",
        lambda s: s.head.startswith("---") and _EXCALIDRAW_NOTE.search(s.head),
        "obsidian",
    ),
    FileFormat(
        "Obsidian tldraw",
        lambda s: s.head.startswith("---") and b"START_OF_TLDRAW_DATA" in s.content.replace(b"\0", b""),
        "obsidian",
    ),
    FileFormat("UNIPEN", lambda s: _UNIPEN_STATEMENT.search(s.head), "unipen"),
    FileFormat("Rnote", lambda s: s.is_json and re.search(r'"(engine|store)_snapshot"', s.head), "rnote"),
    FileFormat("Excalidraw", lambda s: s.json_object.get("type") in _EXCALIDRAW_TYPES, "excalidraw"),
    FileFormat("Excalidraw", lambda s: s.has_value("elements.0.versionNonce"), "excalidraw"),
    FileFormat("Obsidian Ink", lambda s: s.has_value("tldraw", "inkCanvas"), "tldraw"),
    FileFormat("tldraw", lambda s: s.has_value("tldrawFileFormatVersion", "document.pageStates"), "tldraw"),
    FileFormat("tldraw", lambda s: s.has_value("document.store", "schema.schemaVersion"), "tldraw"),
    FileFormat("JIIX", lambda s: s.json_object.get("type") in _JIIX_TYPES, "myscript"),
    FileFormat("MyScript", lambda s: s.has_value("events.0.x.0"), "myscript"),
    FileFormat("Fabric.js", lambda s: s.has_value("objects.0.left"), "pads"),
    FileFormat("signature pad", lambda s: s.has_value("0.lx"), "pads"),
    FileFormat("plug-in", plugin_for, "plugin"),
    FileFormat("JSON", lambda s: s.is_json, "json_ink"),
    FileFormat("CSV", lambda s: s.is_plain_text, "csv_ink"),
)
