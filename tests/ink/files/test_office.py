import pytest

from pyhwr.base.errors import InputError
from tests.ink.files.makers import A, B, anchor, content_part, docx, frame, moved, png, pptx, relations, seen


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


def word(body, section=""):
    return type(archive := docx())(
        archive | {"word/document.xml": f"<document><body>{body}<sectPr>{section}</sectPr></body></document>"}
    )


def starts(document, page=0):
    return [stroke[0] for stroke in seen(document, page)]


def test_the_cells_of_a_table_lie_side_by_side(read):
    ink, grid = (
        f"<p>{anchor(1, 2)}</p>",
        '<tblGrid><gridCol w="2000"/><gridCol w="1in"/><gridCol w="2000"/></tblGrid>',
    )
    first = f'<tr><trPr><trHeight val="1000"/></trPr><tc>{ink}</tc><tc>{ink}</tc><tc><p/>{ink}</tc></tr>'
    wide = '<tc><tcPr><gridSpan val="2"/></tcPr><p/></tc>'
    second = f'<tr><trPr><trHeight val="1000"/></trPr>{wide}<tc>{ink}</tc></tr>'
    document = read(word(f"<tbl>{grid}{first}{second}</tbl><sdt><sdtContent>{ink}</sdtContent></sdt>"))
    assert starts(document) == [[73, 74], [173, 74], [245, 104], [245, 134], [73, 184]]


@pytest.mark.parametrize(
    ("value", "pages"), [("", 2), ('val="1"', 2), ('val="0"', 1), ('val="false"', 1), ('val="off"', 1)]
)
def test_a_page_break_may_be_switched_off(read, value, pages):
    assert (
        len(read(docx(anchor(0, 0), f"<pPr><pageBreakBefore {value}/></pPr>{anchor(0, 0)}")).pages) == pages
    )


def test_lengths_may_have_units(read):
    spaced = (
        '<p><pPr><spacing before="1pc" line="0.5in" lineRule="exact"/><rPr><sz val="9pt"/></rPr></pPr></p>'
    )
    document = read(
        word(
            f"{spaced}<p>{anchor(0, 0)}</p>", '<pgSz w="612pt" h="11in"/><pgMar left="2.54cm" top="25.4mm"/>'
        )
    )
    assert document.pages[0].sheet.tolist() == [[0, -792], [612, 0]] and starts(document) == [
        [72, 72 + 12 + 36 + 10]
    ]


def test_word_keeps_its_typed_paragraphs(read):
    [page] = read(docx("<r><t>Agenda </t></r><r><t>one</t></r>", anchor(0, 0), "<r><t>two</t></r>")).pages
    assert [(typed.text, -typed.corners[0, 1]) for typed in page.typed] == [("Agenda one", 72), ("two", 132)]


def test_a_slide_has_its_background_text_pictures_and_shapes(read):
    title = '<sp><nvSpPr><nvPr><ph type="title"/></nvPr></nvSpPr>{}</sp>'
    red = '<prstGeom prst="rect"/><solidFill><srgbClr val="FF0000"/></solidFill>'
    cover = f"<sp><spPr>{frame(0, 0, 50, 50)}{red}</spPr></sp>"
    picture = f'<pic><blip xmlns:r="urn:r" r:embed="p"/><spPr>{frame(200, 0, 40, 20)}</spPr></pic>'
    ink = content_part("a", frame(10, 20, 12, 10)) + content_part("b", frame(110, 20, 8, 8))
    archive = pptx(title.format("<txBody><p><r><t>Plan</t></r></p></txBody>") + ink + cover + picture)
    archive |= {
        "ppt/slides/_rels/slide1.xml.rels": relations(
            a="../ink/a.xml", b="../ink/b.xml", p="../p.png", l="../slideLayouts/l.xml"
        ),
        "ppt/p.png": png(),
        "ppt/slideLayouts/l.xml": f"<l>{title.format(f'<spPr>{frame(100, 300, 400, 50)}</spPr>')}</l>",
        "ppt/slideLayouts/_rels/l.xml.rels": relations(m="../slideMasters/m.xml"),
        "ppt/slideMasters/m.xml": '<m><cSld><bg><bgRef><schemeClr val="bg1"/></bgRef></bg></cSld>'
        '<clrMap bg1="dk1"/></m>',
        "ppt/slideMasters/_rels/m.xml.rels": relations(t="../theme/t.xml"),
        "ppt/theme/t.xml": '<t><clrScheme><dk1><sysClr lastClr="102030"/></dk1></clrScheme></t>',
    }
    document = read(archive)
    text, box, image = document.pages[0].contents
    assert seen(document) == [B] and document.pages[0].paper_colour == 0x102030 and not document.losses
    assert (text.text, box.fill, image.file.read()) == ("Plan", 0xFF0000, png())
    assert text.corners[0] == pytest.approx([107.2, -303.6]) and image.corners[1] == pytest.approx([240, 0])
