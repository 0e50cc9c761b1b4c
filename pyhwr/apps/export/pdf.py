"""A searchable PDF: the ink as vectors, and each word as invisible text on its strokes."""

import io
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import reportlab
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from pyhwr.apps.export.sheets import Sheet, polyline, sheets
from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.ink.document import Document
from pyhwr.reader.result import Line, Result, Word

_INVISIBLE = 3  # a text rendering mode
_ROUND = 1
_GAP, _REACH = 0.2, 0.3  # of the text's height: the space between words, and how far text may pass its ink
_NARROWEST = 0.12  # of the font's size; Poppler takes narrower characters for overprinting
_COVERED = 0.6  # of the height of a word's ink, at least


@cache
def _font() -> TTFont:
    font = TTFont("pyhwr", str(Path(reportlab.__file__).parent / "fonts" / "Vera.ttf"))
    pdfmetrics.registerFont(font)
    return font


def _writable(text: str) -> str:
    """Nobody sees the glyphs, so every character borrows that of `n`, and keeps its own code."""
    face = _font().face
    text = "".join(c if ord(c) < 0xD800 or 0xE000 <= ord(c) <= 0xFFFF else "\ufffd" for c in text)
    for code in set(map(ord, text)) - {ord(" ")}:
        face.charToGlyph[code], face.charWidths[code] = face.charToGlyph[ord("n")], face.charWidths[ord("n")]
    return text


def _draw_ink(canvas: Canvas, sheet: Sheet) -> None:
    canvas.setLineCap(_ROUND)
    canvas.setLineJoin(_ROUND)
    strokes = sheet.ink.moved_to(sheet.ink.xy * [1, -1] + [0, sheet.size[1]]).strokes
    pen = None
    for stroke, colour, width in zip(strokes, sheet.colours.tolist(), sheet.widths.tolist(), strict=True):
        if pen != (pen := (colour, width)):
            canvas.setStrokeColorRGB(*(channel / 255 for channel in colour.to_bytes(3)))
            canvas.setLineWidth(width)
        canvas.addLiteral(f"{stroke[0, 0]:.2f} {stroke[0, 1]:.2f} m {polyline(stroke, '%.2f %.2f l ')}S")


def _spans(words: Sequence[Word], left: np.ndarray, right: np.ndarray, height: float) -> np.ndarray:
    """(words, 2) where each word's text begins and ends, from where its ink does."""
    left, right = np.minimum(left, right - _GAP * height), right.copy()
    shared = np.minimum(right[:-1], right[1:]) - np.maximum(left[:-1], left[1:])
    apart = shared < np.minimum((right - left)[:-1], (right - left)[1:]) / 2
    apart |= np.array([set(one.strokes).isdisjoint(other.strokes) for one, other in pairwise(words)], bool)
    # Words in one stroke lie on each other, so they divide their room by their letters.
    letters = np.array([len(word.text) + 1 for word in words])
    for run in np.split(np.arange(len(left)), np.flatnonzero(apart) + 1):
        shares = np.concatenate([[0], letters[run].cumsum()]) / letters[run].sum()
        borders = left[run].min() + shares * (right[run].max() - left[run].min())
        left[run], right[run] = borders[:-1], borders[1:]
    excess = np.where(right[1:] > right[:-1], left[1:] - right[:-1] - _GAP * height, 0) / 2
    most = (right - left) / 3
    right[:-1] += excess.clip(-most[:-1], _REACH * height)
    left[1:] -= excess.clip(-most[1:], _REACH * height)
    return np.column_stack([left, right])


def _band(low: np.ndarray, high: np.ndarray, least: float) -> tuple[np.ndarray, float]:
    """The (words,) bottoms of the text, and its height. A word leaves the level only to stay on its ink."""
    height = max(float(np.quantile(high - low, 0.75)), least)
    level, covered = np.median(low + high) / 2 - height / 2, _COVERED * np.minimum(high - low, height)
    return np.clip(level, low + covered - height, high - covered), height


def _write_line(canvas: Canvas, sheet: Sheet, line: Line) -> None:
    font, turn = _font(), ORIENTATION_MATRICES[line.rotation // 90]
    corners = sheet.boxes([word.box for word in line.words]).clip(0, sheet.size) * [1, -1] + [
        0,
        sheet.size[1],
    ]
    ascent, descent = font.face.ascent / 1000, font.face.descent / 1000
    text = canvas.beginText()
    text.setTextRenderMode(_INVISIBLE)
    # Viewers find a phrase only if its words have one size, lie level, and are neither far apart nor touch.
    (lefts, lows), (rights, highs) = np.sort(corners @ turn.T, axis=1).transpose(1, 2, 0)
    bottoms, height = _band(lows, highs, max(sheet.unit / 2, 0.1))
    spans = _spans(line.words, lefts, rights, height)
    for word, (left, right), bottom in zip(line.words, spans.tolist(), bottoms.tolist(), strict=True):
        spelled = _writable(word.text)
        size = min(height / (ascent - descent), (right - left) / len(spelled) / _NARROWEST)
        text.setFont(font.fontName, size)
        text.setHorizScale(100 * (right - left) / max(font.stringWidth(spelled, size), 1e-3))
        text.setTextTransform(
            *turn.ravel().tolist(),
            *([left, bottom + (height - (ascent + descent) * size) / 2] @ turn).tolist(),
        )
        text.textOut(spelled)
        text.setHorizScale(100 * _GAP)
        text.textOut(" ")
    canvas.drawText(text)


def to_pdf(result: Result, document: Document, title: str) -> bytes:
    """Headings become bookmarks."""
    stream, lines, headings = io.BytesIO(), defaultdict(list), defaultdict(list)
    canvas = Canvas(stream, pageCompression=1, initialFontName=_font().fontName)
    canvas.setTitle(title.encode(errors="replace").decode())
    canvas.setCreator("pyhwr")
    canvas.setAuthor("")
    canvas.setSubject("")
    for line in result.lines:
        if line.words:
            lines[line.page].append(line)
    for block in result.blocks:
        if block.kind == "heading" and block.text.strip():
            headings[block.page].append(block)
    for number, sheet in enumerate(sheets(document, result)):
        canvas.setPageSize(tuple(sheet.size.tolist()))
        _draw_ink(canvas, sheet)
        for line in lines[number]:
            _write_line(canvas, sheet, line)
        for place, heading in enumerate(headings[number]):
            top = sheet.size[1] - sheet.boxes([heading.box])[0, 0, 1] + sheet.unit
            canvas.bookmarkPage(key := f"{number}.{place}", fit="XYZ", top=float(top))
            canvas.addOutlineEntry(_writable(" ".join(heading.text.split())), key)
        canvas.showPage()
    canvas.save()
    return stream.getvalue()
