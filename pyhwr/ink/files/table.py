"""The table of ink formats. To add one, write a module with `read(source) -> Document` and add its row."""

import re
from collections.abc import Callable
from typing import NamedTuple

from pyhwr.ink.files.source import Source


class Format(NamedTuple):
    """test: tells the format by its content. reader: a module of this package, imported when it is needed."""

    name: str
    test: Callable[[Source], object]
    reader: str


_UNIPEN_STATEMENT = re.compile(
    r"(?i)(?:^|[\r\n])\.(?:VERSION|INCLUDE|COORD|SEGMENT|HIERARCHY|PEN_DOWN|COMMENT)\s"
)
_EXCALIDRAW_TYPES = ("excalidraw", "excalidraw/clipboard")
_JIIX_TYPES = ("Text", "Raw Content", "Diagram", "Math", "Drawing", "Container", "Text Document")

# The first row whose test passes reads the file, so the general formats come last.
FORMATS = (
    Format("reMarkable", lambda s: s.content.startswith(b"reMarkable .lines file"), "remarkable"),
    Format("reMarkable", lambda s: s.members_like(r".*\.(rm|content)"), "remarkable"),
    Format("Office", lambda s: s.members_like(r"ppt/presentation\.xml|word/document\d*\.xml"), "office"),
    Format(
        "Xournal++",
        lambda s: "content.xml" in s.members and "META-INF/manifest.xml" not in s.members,
        "xournal",
    ),
    Format("Xournal", lambda s: s.root_tag in ("xournal", "MrWriter"), "xournal"),
    Format("IAM-OnDB", lambda s: s.root_tag == "WhiteboardCaptureSession", "iamondb"),
    Format("Obsidian Ink", lambda s: s.has_element("tldraw", "inkdrawing", "ink-canvas"), "tldraw"),
    Format("InkML", lambda s: s.has_element("ink"), "inkml"),
    Format("InkML", lambda s: s.head.startswith("--") and "application/inkml+xml" in s.text, "inkml"),
    Format("UNIPEN", lambda s: _UNIPEN_STATEMENT.search(s.head), "unipen"),
    Format("Rnote", lambda s: s.is_json and re.search(r'"(engine|store)_snapshot"', s.head), "rnote"),
    Format("Excalidraw", lambda s: s.json_object.get("type") in _EXCALIDRAW_TYPES, "excalidraw"),
    Format("Excalidraw", lambda s: s.has_value("elements.0.versionNonce"), "excalidraw"),
    Format("Obsidian Ink", lambda s: s.has_value("tldraw", "inkCanvas"), "tldraw"),
    Format("tldraw", lambda s: s.has_value("tldrawFileFormatVersion", "document.pageStates"), "tldraw"),
    Format("tldraw", lambda s: s.has_value("document.store", "schema.schemaVersion"), "tldraw"),
    Format("JIIX", lambda s: s.json_object.get("type") in _JIIX_TYPES, "myscript"),
    Format("MyScript", lambda s: s.has_value("events.0.x.0"), "myscript"),
    Format("Fabric.js", lambda s: s.has_value("objects.0.left"), "pads"),
    Format("signature pad", lambda s: s.has_value("0.lx"), "pads"),
    Format("JSON", lambda s: s.is_json, "json_ink"),
    Format("CSV", lambda s: s.is_plain_text, "csv_ink"),
)
