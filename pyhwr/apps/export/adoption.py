"""Knowing an export that no ledger lists, such as one of an earlier release.

Text and Markdown carry no mark, so they are known only if they say exactly what would be written now.
"""

import json
import re
from contextlib import suppress
from pathlib import Path, PurePath

from pyhwr.apps.export.formats import Format
from pyhwr.reader.result import Result, from_record

_MOST_BYTES = 2**28
_SAME_NOTE = 60  # how similar two readings of one note are at least, of 100; unrelated prose has about 40
_DRAWING = re.compile(r"^!\[Drawing\]\(\S+-drawing-\d+\.svg\)\n\n?", re.MULTILINE)
_SVG = re.compile(
    rb'<svg xmlns="http://www.w3.org/2000/svg" viewBox="[ .\d]+" width="\d+" height="\d+" fill="none" '
    rb'stroke-linecap="round" stroke-linejoin="round">\n<rect width="100%" height="100%" fill="#fff"/>\n'
    rb'(?:<path stroke="#\w{6}" stroke-width="[-+.\de]+" d="M[- .\d]+"/>\n)*+</svg>\n'
)


def _content(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes() if path.stat().st_size <= _MOST_BYTES else b""
    return b""


def is_earlier_drawing(path: Path) -> bool:
    """Only for a file that adopted Markdown links."""
    return bool(_SVG.fullmatch(_content(path)))


def _is_same_note(old: str, new: str) -> bool:
    """The note may have been read by another model, and have grown since."""
    from rapidfuzz import fuzz

    old, new = ("".join(text.split()) for text in (old, new))
    return max(fuzz.ratio(old, new), fuzz.ratio(old, new[: len(old)])) >= _SAME_NOTE


def _is_earlier_json(content: bytes, result: Result, name: str) -> bool:
    with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
        old = from_record(record := json.loads(content))
        texts = [" ".join(word.text for word in line.words) for line in old.lines]
        is_unedited = (
            f"{json.dumps(record)}\n".encode() == content and "\n".join(texts) == old.text == record["text"]
        )
        is_namesake = record["version"] == 1 and PurePath(record["file"]).name == PurePath(name).name
        return is_unedited and is_namesake and _is_same_note(old.text, result.text)
    return False


def _is_earlier_pdf(content: bytes, result: Result, name: str) -> bool:
    """A program that edits a PDF either appends to it or writes it anew, without ReportLab's comments."""
    is_untouched = (
        b"ReportLab" in content[:200] and content.count(b"%%EOF") == 1 and b"/Annots" not in content
    )
    if not (is_untouched and b"/Creator (pyhwr)" in content):
        return False
    import pypdfium2

    with suppress(pypdfium2.PdfiumError), pypdfium2.PdfDocument(content) as pdf:
        text = "".join(page.get_textpage().get_text_range() for page in pdf)
        return pdf.get_metadata_value("Title") == PurePath(name).stem and _is_same_note(text, result.text)
    return False


def is_earlier_export(path: Path, form: Format, result: Result, name: str) -> bool:
    """Whether the file is an unedited export of the note with this result and name."""
    content = _content(path)
    if form == Format.json:
        return _is_earlier_json(content, result, name)
    if form == Format.pdf:
        return _is_earlier_pdf(content, result, name)
    if form == Format.markdown and content:
        from pyhwr.apps.export.markdown import as_first_written, to_markdown

        text = _DRAWING.sub("", content.decode(errors="replace")).rstrip()
        return text in (as_first_written(result.blocks).rstrip(), to_markdown(result).rstrip())
    return content == f"{result.text}\n".encode()
