"""All that a page shows besides its ink, and its words as PDFium finds them."""

import base64
import io
import random
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image
from scipy.ndimage import uniform_filter

from pyhwr import Result, save
from pyhwr.apps.export.formats import Paper
from pyhwr.apps.export.pdf.document import to_pdf
from pyhwr.ink.contents import Attachment, Mark, Picture, TypedText
from pyhwr.ink.document import Document, Page
from pyhwr.ink.ink import Ink
from pyhwr.ink.y_axis import YAxis
from tests.apps.export.pages import Note
from tests.apps.notes import ink, on_pdf, png, typed, write_note

POINT = 25.4 / 72
PAPER = np.array([[0.0, 0], [200, 100]])
WHOLE = np.array([[0.0, 100], [200, 100], [0, 0]])
NOTHING = Result((), y_axis="up")
RED, BLUE, WHITE = (255, 0, 0), (0, 0, 255), (255, 255, 255)


def page_of(strokes=(), *contents, **fields):
    fields = {"sheet": PAPER, "millimetres": POINT} | fields
    return Page(Ink.from_strokes(strokes), np.arange(len(strokes)), contents=contents, **fields)


def exported(*pages, result=NOTHING, paper=None, **fields):
    return to_pdf(result, Document(pages, YAxis.up, **fields), "", paper)


def picture(content, page=0):
    return np.array(pypdfium2.PdfDocument(content)[page].render().to_pil().convert("RGB")).astype(int)


def texts(content):
    return [page.get_textpage().get_text_range().split() for page in pypdfium2.PdfDocument(content)]


def slide(rotation=0, **options):
    """A PDF whose crop box is off its origin, with a red corner, a blue one and a word."""
    with pikepdf.new() as pdf:
        page = pdf.add_blank_page(page_size=(300, 300))
        page.CropBox = [20, 40, 220, 140] if rotation % 180 == 0 else [20, 40, 120, 240]
        page.Rotate = rotation
        font = pikepdf.Dictionary(
            Type=pikepdf.Name.Font, Subtype=pikepdf.Name.Type1, BaseFont=pikepdf.Name.Courier
        )
        page.Resources = pikepdf.Dictionary(Font={"/F": font})
        page.Contents = pdf.make_stream(
            b"1 0 0 rg 0 0 50 70 re f 0 0 1 rg 90 0 200 60 re f "
            b"2 0 0 2 0 0 cm BT /F 5 Tf 20 50 Td (printed) Tj ET"
        )
        pdf.save(stream := io.BytesIO(), **options)
    return stream.getvalue()


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_a_background_pdf_lies_as_a_viewer_shows_it_and_keeps_its_text(rotation):
    content, missing = exported(
        page_of([], Picture(Attachment("a", slide(rotation)), WHOLE, is_background=True))
    )
    assert np.abs(picture(content) - picture(slide(rotation))).mean() < 1
    assert texts(content) == [["printed"]] and not missing


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_a_pdf_stays_the_same_document_with_one_text_layer_on_its_ink(rotation):
    note = Note().block("one two")
    words = [replace(w, box=(20 + 60 * n, 10, 70 + 60 * n, 25)) for n, w in enumerate(note.lines[0].words)]
    result, content = Result((replace(note.lines[0], words=tuple(words)),)), slide(rotation)
    for _ in range(2):
        document = Document((page_of(note.strokes).flipped(),), YAxis.down, original=Attachment("a", content))
        content = to_pdf(result, document, "").content
    np.testing.assert_array_equal(picture(content), picture(slide(rotation)))
    assert sorted(texts(content)[0]) == ["one", "printed", "two"]
    page = pypdfium2.PdfDocument(content)[0]
    text = page.get_textpage()
    left, low, right, high = text.get_charbox(text.search("two").get_next()[0])
    x, y = page.render().get_posconv(page).to_bitmap((left + right) / 2, (low + high) / 2)
    assert 80 < x < 100 and 10 < y < 25


def test_things_are_painted_in_their_order_on_the_papers_colour():
    def square(left):
        return Ink.from_strokes([[(left, 20), (left + 20, 20), (left + 20, 80), (left, 80)]])

    marks = Mark("shape", square(20), 0, fill=0xFF0000), Mark("shape", square(60), 1, fill=0xFF0000)
    pen = {"colours": np.array([0xFFFFFF]), "widths": np.array([6.0]), "paper_colour": 0x0000FF}
    row = picture(exported(page_of([[(10, 50), (100, 50)]], *marks, **pen)).content)[50]
    assert [tuple(row[x]) for x in (30, 70, 150)] == [WHITE, RED, BLUE]


def test_pale_ink_gets_dark_paper_if_the_file_names_none():
    shown = picture(
        exported(
            page_of([[(10, 50), (100, 50)]], colours=np.array([0xFFFDD0]), widths=np.array([6.0]))
        ).content
    )
    assert shown[50, 50].min() > 200 and shown[10, 10].max() < 60


@pytest.mark.parametrize("form", ["PNG", "JPEG", "WEBP", "TIFF"])
def test_a_picture_is_upright_and_cropped(form):
    image = Image.new("RGB", (64, 64), BLUE)
    image.paste(RED, (0, 0, 32, 32))
    image.save(stream := io.BytesIO(), form)
    shown = picture(
        exported(
            page_of([], Picture(Attachment("a", stream.getvalue()), WHOLE, crop=(0.25, 0, 1, 1)))
        ).content
    )
    np.testing.assert_allclose([shown[20, 50], shown[20, 85], shown[80, 50]], [RED, BLUE, BLUE], atol=12)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (None, "missing"),
        (b"root:x:0:0", "neither"),
        (png()[:45], "damaged"),
        (b"%PDF-1.4 nothing", "damaged"),
        (slide(encryption=pikepdf.Encryption(user="secret", owner="secret")), "encrypted"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_shown_is_named_once_and_the_rest_is_exported(content, reason):
    note, file = Note().block("one"), Attachment("the file", content)
    pages = [page_of(note.strokes, Picture(file, WHOLE, pdf_page=number)) for number in range(2)]
    content, [missing] = exported(*pages, result=note.result)
    assert missing.startswith("the file") and reason in missing and texts(content) == [["one"], []]


@pytest.mark.parametrize("original", [png(size=(30, 30)), slide(compress_streams=False), slide()], ids=len)
def test_a_garbled_attachment_never_stops_an_export(original):
    rng = random.Random(0)
    for _ in range(40):
        content = bytearray(original)
        for _ in range(rng.randrange(1, 8)):
            content[rng.randrange(8, len(content))] = rng.choice(b"09-/[]<> (\xff")
        written = exported(page_of([], Picture(Attachment("a", bytes(content)), WHOLE)))
        assert len(pypdfium2.PdfDocument(written.content)) == 1


TEXT = "Đường Größe λόγος → ≤ ± × \U0001d465 😀"


def test_any_character_is_found_with_its_spaces_though_the_words_touch():
    note = Note().block(TEXT)
    words = [replace(w, box=(20 * n, 40, 20 * n + 23, 50)) for n, w in enumerate(note.lines[0].words)]
    result = Result((replace(note.lines[0], words=tuple(words)),), y_axis="up")
    assert texts(exported(page_of(note.strokes), result=result).content) == [TEXT.split()]


def test_typed_text_is_shown_in_its_box_and_found():
    box = np.array([[20.0, 90], [100, 90], [20, 40]])
    content = exported(page_of([], TypedText(TEXT, box, 10, colour=0xFF0000, wraps=True))).content
    rows, columns = np.nonzero(picture(content)[..., 1] < 128)
    assert texts(content) == [TEXT.split()]
    assert 10 <= rows.min() < 15 < 25 < rows.max() < 60 and 20 <= columns.min() < columns.max() <= 100


def test_a_long_canvas_is_cut_between_its_lines_into_printable_pages():
    note = Note()
    for number in range(60):
        note.block(f"line {number}")
        note.y -= 500 * (number == 30)
    content = exported(
        page_of(note.strokes, sheet=None, millimetres=3.0), result=note.result, paper=Paper.a4
    ).content
    pages = texts(content)
    assert (
        [word for page in pages for word in page] == note.result.text.split()
        and all(pages)
        and 3 < len(pages) < 7
    )
    for page in pypdfium2.PdfDocument(content):
        assert page.get_size() == pytest.approx(Paper.a4.points)
    inks = [(255 - picture(content, number)).sum() for number in range(len(pages))]
    np.testing.assert_allclose(np.divide(inks, list(map(len, pages))), inks[0] / len(pages[0]), rtol=0.015)


def test_the_same_note_gives_the_same_bytes():
    note = Note().block("one two")
    page = page_of(note.strokes, TypedText("a", WHOLE, 10), Picture(Attachment("a", slide()), WHOLE))
    assert exported(page, result=note.result) == exported(page, result=note.result)


@pytest.mark.skipif(not shutil.which("xournalpp"), reason="Xournal++ is not on PATH")
@pytest.mark.parametrize(
    "paper", ['<background type="solid" color="#fff8c0ff" style="graph"/>', on_pdf("slide.pdf")]
)
def test_it_looks_like_xournals_own_export(tmp_path, paper):
    with pikepdf.open(io.BytesIO(slide())) as pdf:
        pdf.pages[0].MediaBox = pdf.pages[0].CropBox = [0, 0, 400, 300]
        pdf.save(tmp_path / "slide.pdf")
    layer = (
        f'<image left="200" top="150" right="280" bottom="190">{base64.b64encode(png()).decode()}</image>'
        f"{ink('we should', colour='#3333ccff')}{typed('Agenda for Thursday')}"
        '<stroke tool="highlighter" color="#00ff007f" width="20">40 88 250 88 250 170</stroke>'
        '<stroke tool="pen" color="#ff00ffff" width="2" fill="128">300 20 380 20 380 90 300 20</stroke>'
    )
    note = write_note(tmp_path / "a.xopp", layer, background=paper)
    subprocess.run(["xournalpp", "-p", tmp_path / "theirs.pdf", note], check=True, capture_output=True)
    save(Result(()), note, tmp_path / "ours.pdf")
    ours, theirs = (
        uniform_filter(picture(tmp_path / name), (5, 5, 1)) for name in ("ours.pdf", "theirs.pdf")
    )
    assert (np.abs(ours - theirs).max(axis=2) > 40).mean() < 0.002
