"""The table of ink formats. To add one, write a module with `read(source) -> Document` and add its row."""

from collections.abc import Callable
from typing import NamedTuple

from pyhwr.inkfiles.source import Source


class Format(NamedTuple):
    """test: tells the format by its content. reader: a module of this package, imported when it is needed."""

    name: str
    test: Callable[[Source], object]
    reader: str


# The first row whose test passes reads the file, so the general formats come last.
FORMATS = (
    Format("Xournal", lambda s: s.root_tag in ("xournal", "MrWriter"), "xournal"),
    Format("Xournal++", lambda s: "content.xml" in s.members, "xournal"),
    Format("IAM-OnDB", lambda s: s.root_tag == "WhiteboardCaptureSession", "iamondb"),
    Format("InkML", lambda s: s.has_element("ink"), "inkml"),
    Format("JSON", lambda s: s.is_json, "json_ink"),
    Format("CSV", lambda s: not s.members and not s.root_tag, "points"),
)
