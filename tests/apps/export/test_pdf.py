import shutil
from dataclasses import replace

import numpy as np
import pytest

from pyhwr import Result, save
from pyhwr.apps.export.pdf.document import to_pdf
from pyhwr.ink.document import Document, Page
from pyhwr.ink.ink import Ink
from pyhwr.ink.y_axis import YAxis
from tests.apps.export.pages import Note
from tests.apps.export.readers import overlap, pdf_pages, pdf_picture, poppler

pytestmark = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler's tools are not on PATH")

MILLIMETRE = 72 / 25.4


def written(path, result, *pages):
    path.write_bytes(to_pdf(result, Document(pages, YAxis.up), "a title").content)
    return path


def page_of(strokes, **fields):
    return Page(Ink.from_strokes(strokes), np.arange(len(strokes)), **fields)


@pytest.mark.parametrize("turns", range(4))
def test_each_word_lies_on_its_ink_in_reading_order(tmp_path, turns):
    note = Note(turns).block("one two three\nfour five").block("six seven eight nine")
    page = page_of(note.strokes, sheet=np.array([[-50.0, -50], [50, 50]]), millimetres=2.0)
    [(size, words)] = pdf_pages(path := written(tmp_path / "a.pdf", note.result, page))
    assert size == pytest.approx((200 * MILLIMETRE, 200 * MILLIMETRE), abs=0.01)
    assert [text for text, _ in words] == note.result.text.split()
    dark = pdf_picture(path).min(axis=2) < 128
    for word, (_, box) in zip((w for line in note.lines for w in line.words), words, strict=True):
        left, low, right, high = np.add(word.box, 50) * 2 * MILLIMETRE
        ink = [left, size[1] - high, right, size[1] - low]
        assert overlap(box, ink) > 0.6 and np.abs(np.subtract(box, ink)).max() < 4 * MILLIMETRE
        assert dark[int(box[1]) : int(box[3]), int(box[0]) : int(box[2])].mean() > 0.03
    assert b"one two three\n" in poppler("pdftotext", path, "-")


def test_the_text_is_invisible(tmp_path):
    note = Note().block("one two three")
    page = page_of(note.strokes)
    texts = [
        written(tmp_path / f"{n}.pdf", r, page) for n, r in enumerate([note.result, Result((), y_axis="up")])
    ]
    np.testing.assert_array_equal(*map(pdf_picture, texts))


@pytest.mark.parametrize("text", ["<script> * # [a](b) \\ ) ( %PDF", "naïve Ελλάδα привет 漢字 नमक"])
def test_any_text_stays_as_written(tmp_path, text):
    note = Note().block(text)
    save(note.result, note.strokes, tmp_path / "a.pdf")
    assert poppler("pdftotext", "-raw", tmp_path / "a.pdf", "-").decode().split() == text.split()


def test_words_in_one_stroke_come_out_apart(tmp_path):
    note = Note().block("to")
    [word] = note.lines[0].words
    note.lines[0] = replace(note.lines[0], words=(word, replace(word, text="be"), replace(word, text="sure")))
    save(note.result, note.strokes, tmp_path / "a.pdf")
    assert poppler("pdftotext", tmp_path / "a.pdf", "-").split() == [b"to", b"be", b"sure"]


def test_pages_keep_their_sizes_colours_and_widths(tmp_path):
    sheet = np.array([[0.0, 0], [200, 100]])
    strokes = [[(20, 80), (180, 80)], [(20, 20), (180, 20)], [(100, 50)]]
    pens = {"colours": np.array([0xFF0000, 0x0000FF, 0xFFFFFF]), "widths": np.array([10.0, 4, 8])}
    pages = [page_of([], sheet=2 * sheet, millimetres=1 / MILLIMETRE), page_of([])]
    pages.append(page_of(strokes, sheet=sheet, millimetres=1 / MILLIMETRE, **pens))
    path = written(tmp_path / "a.pdf", Result((), y_axis="up"), *pages)
    np.testing.assert_allclose(
        [size for size, _ in pdf_pages(path)], [(400, 200), (595.28, 841.89), (200, 100)]
    )
    column = pdf_picture(path, 3)[:, 100]
    assert np.flatnonzero((column == (255, 0, 0)).all(axis=1)).tolist() == list(range(15, 25))
    assert np.flatnonzero((column == (0, 0, 255)).all(axis=1)).tolist() == list(range(78, 82))
    assert column[50].max() < 200, "a white dot shows"


@pytest.mark.parametrize("sheet", [None, np.array([[0.0, -3], [10, 3]])])
@pytest.mark.parametrize("millimetres", [None, 1e-9, 2.0, 1e9])
def test_a_page_grows_to_hold_all_the_writing(tmp_path, sheet, millimetres):
    note = Note().block("one two three\nfour five")
    path = written(
        tmp_path / "a.pdf", note.result, page_of(note.strokes, sheet=sheet, millimetres=millimetres)
    )
    [(size, words)] = pdf_pages(path)
    assert 72 <= max(size) <= 14_400.01
    assert [text for text, _ in words] == note.result.text.split()


def test_the_y_axis_that_reading_found_sets_the_page_upright(tmp_path):
    corner = [[(0, 0), (0, 10), (10, 10)]]
    for y_axis in ("up", "down"):
        path = written(tmp_path / "a.pdf", Result((), y_axis=y_axis), page_of(corner))
        top, bottom = np.array_split(pdf_picture(path) < 128, 2)
        assert (top.sum() > bottom.sum()) == (y_axis == "up")


def test_headings_are_bookmarks(tmp_path):
    note = Note().block("Our <plan>", "heading").block("one two")
    save(note.result, note.strokes, tmp_path / "a.pdf")
    assert b'<item page="1">Our &lt;plan&gt;</item>' in poppler(
        "pdftohtml", "-xml", "-stdout", tmp_path / "a.pdf"
    )
