import pytest

from pyhwr.base.errors import InputError
from tests.ink.files.makers import A, B, anchor, content_part, docx, frame, moved, pptx, seen


def test_slides_are_in_order_and_ink_fills_its_frames(read):
    first = content_part("a", frame(100, 200, 24, 10)) + content_part("b", frame(110, 20, 8, 8))
    repeated = f"<Fallback>{content_part('a', frame(0, 0, 1, 1))}</Fallback>"
    document = read(pptx(first + repeated, "", content_part("b", frame(0, 0, 8, 8))))
    assert seen(document, 0) == [[[100 + 2 * (x - 10), 180 + y] for x, y in A], B]
    assert (seen(document, 1), seen(document, 2)) == ([], [moved(B, -110, -20)])
    assert document.pages[0].sheet.tolist() == [[0, -540], [720, 0]]


@pytest.mark.parametrize(
    ("attributes", "points"),
    [('rot="5400000"', [[8, 0], [0, 4], [6, 8]]), ('flipH="1"', [[8, 0], [4, 8], [0, 2]])],
)
def test_frames_turn_and_mirror(read, attributes, points):
    assert seen(read(pptx(content_part("b", frame(0, 0, 8, 8, attributes))))) == [points]


def test_groups_move_and_scale_their_ink(read):
    outer = frame(50, 50, 16, 16, inner='<chOff x="127000" y="0"/><chExt cx="101600" cy="101600"/>')
    slide = f"<grpSp><grpSpPr>{outer}</grpSpPr>{content_part('b', frame(10, 0, 8, 8))}</grpSp>"
    assert seen(read(pptx(slide))) == [[[50, 50], [58, 66], [66, 54]]]


def test_a_damaged_part_is_a_warning(read, caplog):
    archive = pptx(content_part("a", frame(0, 0, 8, 8)) + content_part("b", frame(110, 20, 8, 8)))
    archive["ppt/ink/a.xml"] = "<ink><trace>"
    assert seen(read(archive)) == [B] and "ppt/ink/a.xml" in caplog.text


def test_word_ink_lies_by_its_paragraph_and_page(read):
    turn = '<r><br type="page"/></r>'
    document = read(
        docx(
            anchor(0, 0),
            "",
            anchor(8, -3) + anchor(0, 500, "page") + turn,
            "<lastRenderedPageBreak/>" + anchor(0, 0),
        )
    )
    assert [stroke[0] for stroke in seen(document, 0)] == [[72, 72], [80, 129], [72, 500]]
    assert seen(document, 1) == [moved(A, 62, 52)]


def test_a_file_without_ink_says_so(read):
    with pytest.raises(InputError, match="Office file without ink"):
        read(docx("<r><t>typed</t></r>"))
