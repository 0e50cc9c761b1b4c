"""Formats that pyhwr knows by name but does not read, each with a way to get at its ink."""

from pyhwr.inkfiles.source import NotInkError, Source

_SIGNATURES = {b"%PDF": "a PDF"} | dict.fromkeys(
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*"), "an image"
)


def refuse_known(source: Source) -> None:
    for signature, what in _SIGNATURES.items():
        if source.content.startswith(signature):
            raise NotInkError(source.name, what)


def unknown(source: Source) -> NotInkError:
    """The error for an archive or XML that no reader takes."""
    if source.members:
        return NotInkError(source.name, "a zip archive of another kind")
    tag = source.root_tag
    return NotInkError(source.name, "an image" if tag == "svg" else f"XML of another kind (<{tag}>)")
