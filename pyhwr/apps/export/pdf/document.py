"""Putting the pages of a PDF together."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pikepdf
from pikepdf import Dictionary, Name, OutlineItem

from pyhwr.apps.export.formats import Paper
from pyhwr.apps.export.pdf.cutting import Leaf, leaves
from pyhwr.apps.export.pdf.painting import painted
from pyhwr.apps.export.pdf.resources import Resources
from pyhwr.apps.export.pdf.syntax import colour, compressed, numbers, onto_square, transform
from pyhwr.apps.export.pdf.text_layer import text_layer
from pyhwr.apps.export.sheets import WHITE, Sheet, sheets
from pyhwr.ink.document import Document
from pyhwr.ink.files.pdf_file import opened
from pyhwr.reader.result import Line, Result

_PRODUCER = "pyhwr"  # by which a folder's walk knows an export
_HIT_COLOUR, _HIT_OPACITY = 0xFF8800, 0.25

Boxes = Sequence[Sequence[float]]


class Written(NamedTuple):
    """missing: why each picture that is left out could not be shown."""

    content: bytes
    missing: list[str]


def _by_page(parts: Sequence[Any]) -> defaultdict[int, list[Any]]:
    pages = defaultdict(list)
    for part in parts:
        pages[part.page].append(part)
    return pages


def _middle(sheet: Sheet, line: Line) -> float:
    return float(sheet.boxes([word.box for word in line.words])[..., 1].mean()) if line.words else 0.0


def _marked(sheet: Sheet, boxes: Boxes, resources: Resources) -> Iterator[str]:
    for low, high in sheet.boxes(boxes) + np.array([[-0.3], [0.3]]) * sheet.unit:
        pen = f"{resources.opacity(1, _HIT_OPACITY)} {colour(_HIT_COLOUR)} rg {colour(_HIT_COLOUR)} RG"
        yield f"q {pen} {sheet.unit / 10:.2f} w {numbers([low, high - low])} re B Q"


def _layer(sheet: Sheet, lines: Sequence[Line], matrix: np.ndarray, resources: Resources) -> pikepdf.Stream:
    """The invisible text. It is marked, so that a later export of this PDF can replace it."""
    operators = [f"q {transform(matrix)}", *text_layer(sheet, lines, resources.font()), "Q"]
    return compressed(resources.pdf, operators, PyhwrText=True)


def _add_page(sheet: Sheet, leaf: Leaf, lines: Sequence[Line], hits: Boxes, resources: Resources) -> None:
    top, bottom = np.clip(leaf.band, 0, sheet.size[1])
    own = [line for line in lines if leaf.band[0] <= _middle(sheet, line) < leaf.band[1]]
    operators = [
        f"q {colour(sheet.paper)} rg 0 0 {numbers(leaf.size)} re f Q" if sheet.paper != WHITE else "",
        f"q {transform(leaf.matrix)} {numbers([0, top, sheet.size[0], bottom - top])} re W n",
        *painted(sheet, leaf.band, resources),
        *_marked(sheet, hits, resources),
        "Q",
    ]
    layer = [_layer(sheet, own, leaf.matrix, resources)] if own else []
    page = Dictionary(
        Type=Name.Page,
        MediaBox=[0, 0, *leaf.size.round(3).tolist()],
        Contents=[*layer, compressed(resources.pdf, operators)],
        Resources=Dictionary(resources.take_used()),
    )
    resources.pdf.pages.append(pikepdf.Page(resources.pdf.make_indirect(page)))


def _dictionary(parent: Any, key: str) -> Any:
    """The entry, which a damaged file may lack, or have as something else."""
    if not isinstance(parent.get(key), Dictionary):
        parent[key] = Dictionary()
    return parent[key]


def _saved(resources: Resources) -> Written:
    pdf, stream = resources.pdf, io.BytesIO()
    resources.embed_fonts()
    if not isinstance(pdf.trailer.get("/Info"), Dictionary):
        del pdf.docinfo
    pdf.docinfo.Producer = _PRODUCER
    # The same note gives the same bytes. A PDF that is encrypted without a password stays so.
    pdf.save(stream, deterministic_id=not pdf.is_encrypted, encryption=pdf.is_encrypted, min_version="1.4")
    return Written(stream.getvalue(), resources.missing)


def _with_text_layer(result: Result, document: Document) -> Written:
    """The PDF that the ink came from. The layer lies first, where no page can displace it."""
    assert document.original
    lines, name = _by_page(result.lines), document.original.name
    with opened(document.original.read(), name) as pdf, Resources(pdf) as resources:
        for number, sheet in zip(lines, sheets(document, result, list(lines)), strict=True):
            page, font = pdf.pages[number], resources.font()
            matrix = np.diag([*1 / sheet.size, 1]) @ np.linalg.inv(onto_square(page))
            contents = page.obj.get("/Contents", pikepdf.Array())
            own: Any = contents if isinstance(contents, pikepdf.Array) else [contents]
            kept = [part for part in own if isinstance(part, pikepdf.Stream) and "/PyhwrText" not in part]
            page.obj.Contents = [_layer(sheet, lines[number], matrix, resources), *kept]
            _dictionary(_dictionary(page.obj, "/Resources"), "/Font")[font.name] = font.object
        return _saved(resources)


def to_pdf(result: Result, document: Document, title: str, paper: Paper | None = None) -> Written:
    """Headings become bookmarks. paper: the size to which pages are fitted and cut."""
    if document.original and not paper:
        return _with_text_layer(result, document)
    lines, blocks = _by_page(result.lines), _by_page(result.blocks)
    with pikepdf.new() as pdf, Resources(pdf) as resources:
        pdf.docinfo.Title, pdf.docinfo.Creator = title.encode(errors="replace").decode(), _PRODUCER
        bookmarks = []
        for number, sheet in enumerate(sheets(document, result)):
            for leaf in leaves(sheet, lines[number], paper):
                _add_page(sheet, leaf, lines[number], (), resources)
                for heading in (b for b in blocks[number] if b.kind == "heading" and b.text.strip()):
                    if leaf.band[0] <= (y := sheet.boxes([heading.box])[0, :, 1]).mean() < leaf.band[1]:
                        top = float(([0, y[0] - sheet.unit, 1] @ leaf.matrix)[1])
                        text = " ".join(heading.text.split())
                        bookmarks.append(OutlineItem(text, len(pdf.pages) - 1, "XYZ", top=round(top, 2)))
        if not pdf.pages:
            pdf.add_blank_page(page_size=(paper or Paper.a4).points)
        if bookmarks:
            with pdf.open_outline() as outline:
                outline.root.extend(bookmarks)
        return _saved(resources)


def marked_pages(notes: Iterable[tuple[str, Result, Document, Mapping[int, Boxes]]], title: str) -> Written:
    """Each note comes with its name and the boxes to mark on some of its pages. Only those are shown."""
    with pikepdf.new() as pdf, Resources(pdf) as resources:
        pdf.docinfo.Title, pdf.docinfo.Creator = title.encode(errors="replace").decode(), _PRODUCER
        bookmarks = []
        for name, result, document, boxes in notes:
            lines = _by_page(result.lines)
            for number, sheet in zip(boxes, sheets(document, result, boxes), strict=True):
                bookmarks.append(OutlineItem(f"{name}, page {number + 1}", len(pdf.pages)))
                _add_page(sheet, leaves(sheet, (), None)[0], lines[number], boxes[number], resources)
        with pdf.open_outline() as outline:
            outline.root.extend(bookmarks)
        return _saved(resources)
