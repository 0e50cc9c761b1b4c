"""Ink in a PDF: what note apps export, and what viewers draw on it."""

import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pikepdf

from pyhwr.ink.contents import Attachment, Picture, TypedText
from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.geometry import box_corners, shift, transformed
from pyhwr.ink.files.painting import Image, Item, Transform
from pyhwr.ink.files.pdf_content import PdfPainter
from pyhwr.ink.files.pdf_file import as_shown, opened
from pyhwr.ink.files.source import NotInkError, Source
from pyhwr.ink.files.styles import POINT_MM, WHITE
from pyhwr.ink.files.vector_ink import NO_INK_CURE, VectorPages

_SCAN = 0.5  # the least share of a page that its picture covers
_PDFIUM = threading.Lock()  # it may not run in two threads at once


def _is_scan(items: list[Item], size: np.ndarray) -> bool:
    areas = (
        abs(np.linalg.det(item.corners[1:] - item.corners[0])) for item in items if isinstance(item, Image)
    )
    return bool(sum(areas) >= _SCAN * size.prod())


def _add_printed_text(builder: Builder, content: bytes, number: int, shown: np.ndarray) -> None:
    """A typed text for each line, which the page's background already shows."""
    import pypdfium2

    try:
        with _PDFIUM, closing(pypdfium2.PdfDocument(content)) as pdf:
            text, lines, first = pdf[number].get_textpage(), [], 0
            characters = [
                chr(pypdfium2.raw.FPDFText_GetUnicode(text, index)) for index in range(text.count_chars())
            ]
            for line in "".join(characters).split("\n"):
                if words := line.replace("\x02", "-").strip():  # PDFium's mark of a divided word
                    ends = first + len(line) - len(line.lstrip()), first + len(line.rstrip()) - 1
                    lines.append((words, [text.get_charbox(index, loose=True) for index in ends]))
                first += len(line) + 1
    except pypdfium2.PdfiumError as error:
        raise ValueError(str(error)) from None
    for words, boxes in lines:
        corners = transformed(np.reshape(boxes, (-1, 2)), shown)
        height = np.abs(corners[1] - corners[0])[1]
        builder.add_text(
            words, shift(*corners.min(axis=0)), height / 1.2, np.ptp(corners[:, 0]), is_shown=False
        )


def read(source: Source) -> Document:
    builder, original, scans = Builder(source.name), Attachment(str(source.name), source.content), 0
    with opened(source.content, source.name) as pdf:
        painter, pages = PdfPainter(pdf, source.name), VectorPages(builder, keeps_marks=False)
        may_have_ink = [painter.survey(page) for page in pdf.pages]
        for number, page in enumerate(pdf.pages):
            builder.start_page()
            items: list[Item] = []
            with builder.part(f"page {number + 1}"):
                size, matrix = as_shown(page)
                builder.set_paper(np.array([[0, 0], size]), POINT_MM, WHITE)
                builder.show(
                    Picture(
                        original,
                        box_corners(size[0], size[1], np.eye(3)),
                        pdf_page=number,
                        is_background=True,
                    )
                )
                if not may_have_ink[number]:
                    continue
                with builder.part(
                    f"the content of page {number + 1}", also=(pikepdf.PikepdfError, RuntimeError)
                ):
                    painter.paint(page, Transform.from_matrix(matrix), items)
                for annotation in page.obj.get("/Annots", []):
                    with builder.part(
                        f"an annotation of page {number + 1}", also=(pikepdf.PikepdfError, RuntimeError)
                    ):
                        items += painter.paint_annotation(annotation, Transform.from_matrix(matrix))
                scans += _is_scan(items, size)
                # Hidden text is a reading of the ink, by pyhwr or by another program.
                if pages.add(items, size) and painter.has_text and not painter.has_hidden_text:
                    _add_printed_text(builder, source.content, number, matrix)
        count, was_repaired = len(pdf.pages), bool(pdf.get_warnings())
    if was_repaired and b"%%EOF" not in source.content[-2048:]:
        builder.warn("is a damaged PDF, which is cut short")
    elif not builder.num_strokes and len({loss.page for loss in builder.losses}) < count / 2:
        builder.losses.clear()  # printed PDFs often have a flaw on some page, which viewers pass over
    document = builder.finish()
    if not any(page.ink.num_strokes for page in document.pages):
        what = "a scan, or a PDF of pictures" if 2 * scans >= max(count, 1) else "a PDF without handwriting"
        raise NotInkError(source.name, what, NO_INK_CURE)
    # The background shows all else.
    kept = (
        [
            item
            for item in page.contents
            if isinstance(item, TypedText) or (isinstance(item, Picture) and item.is_background)
        ]
        for page in document.pages
    )
    pages_ = tuple(
        replace(page, contents=tuple(items)) for page, items in zip(document.pages, kept, strict=True)
    )
    return replace(document, pages=pages_, original=original)
