"""Formats that pyhwr knows by name but does not read, each with a way to get at its ink."""

from collections.abc import Callable
from typing import NamedTuple

from pyhwr.ink.files.archives import is_zip
from pyhwr.ink.files.source import NotInkError, Source


class Refused(NamedTuple):
    what: str
    test: Callable[[Source], object]
    cure: str


_NO_PEN_ORDER = "It does not keep the pen's path, which pyhwr needs. Give the note app's own file, or InkML."
_OWN_RECOGNISER = "Its exports keep no pen strokes that pyhwr reads, so use the app's own conversion to text."
_AS_JSON = 'as JSON: {"strokes": [[[x, y], …], …]}.'
_FROM_EXCALIDRAW = "Open it in Excalidraw and save it as an .excalidraw file."
_ONENOTE_FILES = (bytes.fromhex("e4525c7b8cd8a74d"), bytes.fromhex("a12fff43d9ef764c"))
_IMAGES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*")


def _starts(*signatures: bytes) -> Callable[[Source], bool]:
    return lambda source: source.content.startswith(signatures)


def _member(pattern: str) -> Callable[[Source], object]:
    return lambda source: source.archive.like(pattern)


def _is_picture(source: Source) -> bool:
    is_webp_or_heic = source.content[8:12] in (b"WEBP", b"heic", b"avif")
    return source.content.startswith(_IMAGES) or is_webp_or_heic


# Asked only about files that no reader takes. The first row whose test passes names the format.
REFUSED = (
    Refused(
        "a Supernote notebook",
        lambda s: s.content[4:15] == b"SN_FILE_VER",
        f"Export its strokes with a library such as supernote-typescript, {_AS_JSON}",
    ),
    Refused(
        "Wacom's Universal Ink Model (UIM)",
        lambda s: s.content.startswith(b"RIFF") and s.content[8:12] == b"UINK",
        "Export its strokes as CSV with Wacom's universal-ink-library.",
    ),
    Refused(
        "a Wacom WILL file",
        _member(r"sections/media/.*\.protobuf"),
        "Export its strokes as CSV with Wacom's universal-ink-library.",
    ),
    Refused(
        "a OneNote section",
        _starts(*_ONENOTE_FILES),
        "Export the page as a Word document, or fetch it from Microsoft Graph with includeinkML=true.",
    ),
    Refused(
        "an Office file of the old binary kind, or one with a password",
        _starts(b"\xd0\xcf\x11\xe0"),
        "Save it as .pptx or .docx, without a password.",
    ),
    Refused(
        "an Excel workbook",
        _member(r"xl/workbook\.\w+"),
        "Save a table of points as CSV; paste ink into PowerPoint.",
    ),
    Refused("an OpenDocument file", _member(r"META-INF/manifest\.xml"), "Save a table of points as CSV."),
    Refused(
        "a Saber note",
        lambda s: s.archive.like(r".*\.sbn2?") or (s.content[4:7] == b"\x10v\0"),
        f"Its strokes are BSON, which a script can export {_AS_JSON}",
    ),
    Refused("a GoodNotes notebook", _member(r"index\.(notes|events)\.pb"), _OWN_RECOGNISER),
    Refused("a Notability note", _member(r"(.*/)?Session\.plist"), _OWN_RECOGNISER),
    Refused("a Samsung note", _member(r"note\.note|pageIdInfo\.dat"), _OWN_RECOGNISER),
    Refused("a Boox note", _member(r"(.*/)?(note/pb/note_info|note_tree)"), _OWN_RECOGNISER),
    Refused("a Nebo or MyScript package", _member(r".*\.bink"), "Export it as JIIX with strokes."),
    Refused(
        "an Apple PencilKit drawing",
        _starts(b"wrd\xf0"),
        f"Export the points of PKDrawing.strokes {_AS_JSON}",
    ),
    Refused(
        "Rnote of a newer kind than version 0.15",
        _starts(b"RNOTE-"),
        "Export it from Rnote as a Xournal++ file (.xopp).",
    ),
    Refused(
        "a picture with an Excalidraw scene in it",
        lambda s: _is_picture(s) and b"application/vnd.excalidraw" in s.content,
        _FROM_EXCALIDRAW,
    ),
    Refused("an image", _is_picture, _NO_PEN_ORDER),
)


def refusal(source: Source) -> NotInkError:
    """The error for a file that no reader takes."""
    if known := next((row for row in REFUSED if row.test(source)), None):
        return NotInkError(source.name, known.what, known.cure)
    if source.archive.members:
        inside = ", ".join(repr(path[:60]) for path in list(source.archive.members)[:3])
        return NotInkError(
            source.name,
            f"a {'zip' if is_zip(source.content) else 'tar'} archive of another kind, with {inside}",
            "Unpack it, and give its ink files.",
        )
    if source.root_tag:
        return NotInkError(source.name, f"XML of another kind (<{source.root_tag}>)")
    return NotInkError(source.name, "in no known format" if source.text.strip() else "empty")
