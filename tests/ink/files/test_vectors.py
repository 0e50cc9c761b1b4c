"""Ink from PDF and SVG. All of it is synthetic."""

import gzip
import io
import shutil
import subprocess
import zlib

import contourpy
import numpy as np
import pikepdf
import pypdfium2
import pytest
from matplotlib.textpath import TextPath
from pikepdf import Dictionary, Name
from scipy.spatial import KDTree

from pyhwr.base.errors import InputError
from pyhwr.ink.files import limits, pdf_content
from pyhwr.ink.files.centre_line import centre_line, lengths_along, resampled
from pyhwr.ink.files.pictures import embedded
from pyhwr.ink.files.source import NotInkError
from pyhwr.ink.synthetic import synthesize
from tests.ink.files import makers as m
from tests.ink.files.makers import pdf, pdf_path, seen, svg, svg_path


def written(text, top):
    strokes = [stroke * [0.12, -0.12] for stroke in synthesize(text, seed=top).strokes]
    corner = np.concatenate(strokes).min(axis=0)
    return [(stroke - corner + [40, top]).round(3) for stroke in strokes]


FIRST = written("we meet at the beach", 60)
INK = FIRST + written("so bring a map", 160)
LISTED = [stroke.tolist() for stroke in INK]
STROKED = "".join(map(pdf_path, INK))
RULING = [[[0, y], [600, y]] for y in range(30, 400, 30)]
DOTS = [[[x, y], [x, y]] for x in range(20, 300, 20) for y in range(20, 300, 20)]
CHART = pdf_path([[x, 200 + 50 * np.sin(x / 20)] for x in range(50, 500, 5)]) + "50 50 450 300 re S"
SWIPE = [[40, 80], [120, 82], [200, 80]]


def strokes_of(document):
    return [np.array(stroke) for stroke in seen(document)]


def dense(stroke):
    return resampled(np.vstack([stroke, stroke[-1]]), int(lengths_along(stroke)[-1] * 4) + 2)


def distance(found, wanted):
    """The furthest that a point of either set of strokes lies from the other."""
    one, other = (np.concatenate([dense(stroke) for stroke in strokes]) for strokes in (found, wanted))
    return max(KDTree(one).query(other)[0].max(), KDTree(other).query(one)[0].max())


def outline_of(stroke, radius=0.6):
    """Up one side, round the end, and down the other."""
    path = resampled(stroke, int(lengths_along(stroke)[-1]) + 3) @ [1, 1j]
    normals = radius * np.exp(1j * (np.angle(np.gradient(path)) + np.pi / 2))
    cap = np.exp(-1j * np.linspace(0, np.pi, 6))
    ring = np.r_[
        path + normals, path[-1] + normals[-1] * cap, (path - normals)[::-1], path[0] - normals[0] * cap
    ]
    return np.column_stack([ring.real, ring.imag])


def states(**settings):
    return lambda _: Dictionary(
        ExtGState=Dictionary(**{name: Dictionary(**own) for name, own in settings.items()})
    )


def test_stroked_paths_of_a_pdf(read):
    content = pdf(f"1 0 0 RG 1.5 w {STROKED}", "")
    document = read(content)
    first, empty = document.pages
    assert seen(document) == LISTED and (first.colours[0], first.widths[0]) == (0xFF0000, 1.5)
    assert document.original.read() == content and first.sheet.tolist() == [[0, -400], [600, 0]]
    assert [(item.pdf_page, item.is_background) for item in empty.contents] == [(1, True)]


def test_segments_of_changing_width_are_joined(read):
    segments = (f"{1 + at % 3 / 9} w {pdf_path(s[at : at + 2])}" for s in INK for at in range(len(s) - 1))
    assert seen(read(pdf("".join(segments)))) == LISTED


def test_a_hairline_between_segments_is_a_pen_lift(read):
    bridged = f"{pdf_path(INK[0])} 0.01 w {pdf_path([INK[0][-1], INK[1][0]])} 1 w "
    assert seen(read(pdf(bridged + "".join(map(pdf_path, INK[1:]))))) == LISTED


def test_the_dashes_of_one_stroke_are_joined(read):
    dashes = "".join(pdf_path([[x, 300], [x + 6, 301]]) for x in range(40, 120, 9))
    assert len(seen(read(pdf(f"{STROKED} [6 3] 0 d {dashes}")))) == len(INK) + 1


def test_a_turned_and_cropped_page_is_read_as_it_is_shown(read):
    document = read(
        pdf(
            f"0 -1 1 0 10 620 cm {STROKED}",
            size=(420, 640),
            Rotate=lambda _: 90,
            CropBox=lambda _: [10, 20, 410, 620],
        )
    )
    assert seen(document) == LISTED and document.pages[0].sheet.tolist() == [[0, -400], [600, 0]]


def test_ruling_print_and_highlights_are_not_ink(read):
    def resources(file):
        font = Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica)
        layer = file.make_indirect(Dictionary(Type=Name.OCG))
        file.Root.OCProperties = Dictionary(D=Dictionary(OFF=[layer]))
        graphics = states(A={"CA": 0.4}, M={"BM": Name.Multiply})(file).ExtGState
        return Dictionary(ExtGState=graphics, Font=Dictionary(F=font), Properties=Dictionary(L=layer))

    paper = "".join(map(pdf_path, RULING + DOTS)) + "q 0 0 1 RG 300 300 80 40 re S Q 20 350 300 0.5 re f "
    paper += "q 0.8 w " + "".join(pdf_path([[x, 360], [x, 375]]) for x in range(400, 500, 20)) + "Q "
    highlights = "".join(f"q /{state} gs 1 1 0 RG 12 w {pdf_path(SWIPE)} Q " for state in "AM")
    hidden = f"/OC /L BDC {pdf_path(INK[0] + 99)} EMC q 0 0 9 9 re W n {pdf_path(INK[0] + 50)} Q "
    text = "BT /F 10 Tf 1 0 0 -1 40 30 Tm (Agenda for Thursday) Tj ET "
    document = read(pdf(paper + text + STROKED + highlights + hidden, resources=resources))
    [typed] = document.pages[0].typed
    assert seen(document) == LISTED and (typed.text, typed.is_shown) == ("Agenda for Thursday", False)
    assert typed.corners[0] == pytest.approx([40, -21], abs=2)
    assert not read(pdf(f"3 Tr {text}{STROKED}", resources=resources)).pages[0].typed


def test_covered_ink_is_gone_and_white_ink_on_dark_paper_stays(read):
    assert seen(read(pdf(f"{STROKED} 1 g 0 150 600 200 re f"))) == LISTED[: len(FIRST)]
    assert seen(read(pdf(f"{STROKED} 0 390 9 9 re W n 1 g 0 0 600 400 re f"))) == LISTED
    assert (
        seen(
            read(
                svg(
                    '<rect width="100%" height="100%"/>'
                    + svg_path(*INK, attributes='fill="none" stroke="#fff"')
                )
            )
        )
        == LISTED
    )


def test_annotations(read):
    def annotations(file):
        def ink(strokes, **more):
            lists = [(np.array(stroke) * [1, -1] + [0, 400]).ravel().tolist() for stroke in strokes]
            return Dictionary(Subtype=Name.Ink, InkList=lists, Rect=[0, 0, 600, 400], **more)

        form = file.make_stream(
            "".join(map(pdf_path, INK[len(FIRST) :])).encode(),
            BBox=[0, 0, 600, 400],
            Matrix=[2, 0, 0, -2, 0, 0],
        )
        stamp = Dictionary(Subtype=Name.Stamp, Rect=[0, 0, 600, 400], AP=Dictionary(N=form))
        return [ink(FIRST, C=[0, 0, 1]), ink(FIRST, F=2), stamp, ink([SWIPE], CA=0.3, BS=Dictionary(W=12))]

    assert seen(read(pdf(CHART, Annots=lambda file: annotations(file)[:1]))) == LISTED[: len(FIRST)]
    document = read(pdf("", Annots=annotations))
    assert seen(document) == LISTED and document.pages[0].colours[0] == 0xFF


def test_svg_shapes_styles_and_transforms(read):
    half = [stroke / 2 for stroke in INK]
    points = " ".join(f"{x},{y}" for x, y in half[0])
    relative = "m" + " ".join(f"{x:.4f} {y:.4f}" for x, y in np.diff(half[1], axis=0, prepend=[[0, 0]]))
    body = (
        f"<style>.pen {{fill: none; stroke: currentColor}}</style>"
        f'<defs><path id="p" d="{relative}"/></defs>'
        f'<g class="pen" color="navy" transform="translate(-5 0)">'
        f'<g transform="translate(5)"><polyline points="{points}"/>'
        f'<use href="#p"/>{svg_path(*half[2:], attributes="")}'
        f'<g style="display:none">{svg_path(half[0])}</g></g></g>'
        f'<text x="20" y="15" font-size="5">Zoë <tspan>&amp; Bo</tspan></text>'
        f'<image x="200" y="150" width="20" height="10" href="{m.data_url(m.png())}"/>'
        '<image href="a.png" width="1" height="1"/>'
    )
    document = read(gzip.compress(svg(body, 'width="450pt" height="300pt" viewBox="0 0 300 200"').encode()))
    [page] = document.pages
    np.testing.assert_allclose(page.ink.xy * [1, -1], np.concatenate(INK), atol=0.01)
    assert (page.ink.num_strokes, page.colours[0], page.widths[0]) == (len(INK), 0x80, 2)
    assert [(typed.text, typed.size) for typed in page.typed] == [("Zoë & Bo", 10)]
    assert page.pictures[0].file.read() == m.png() and not document.referred_files


def test_curves_are_followed(read):
    curves = '<path fill="none" stroke="black" d="M100 300a20 20 0 0 1 40 0 q20 -40 40 0 c0 20 20 20 20 0"/>'
    curve = strokes_of(read(svg(svg_path(*INK) + curves)))[-1]
    assert KDTree(dense(curve)).query([[120, 280], [160, 280], [190, 315]])[0].max() < 0.5


def test_the_centre_line_of_an_outline_keeps_its_loops():
    t = np.linspace(0, 6 * np.pi, 200)
    loops = np.column_stack([3 * t - 8 * np.sin(t), 12 * np.cos(t)])
    for start in (0, 57):
        ring = np.roll(outline_of(loops), start, axis=0)
        path, width = centre_line(np.vstack([ring, ring[0]]), 1.2)
        assert np.abs(resampled(path, 50) - resampled(loops, 50)).max() < 0.7 and width == pytest.approx(
            1.2, abs=0.2
        )


@pytest.mark.parametrize(
    "make",
    [
        lambda rings: svg("".join(svg_path(ring, attributes="") for ring in rings)),
        lambda rings: pdf("".join(pdf_path(ring, "h") for ring in rings) + "f"),
    ],
    ids=["SVG", "PDF"],
)
def test_filled_outlines(read, make):
    found = strokes_of(read(make([outline_of(stroke) for stroke in INK])))
    assert len(found) == len(INK) and distance(found, INK) < 1.5
    assert max(np.hypot(*one[0] - other[0]) for one, other in zip(found, INK, strict=True)) < 1.5


def test_a_stroke_that_is_stamped_with_discs(read):
    stamps = [resampled(stroke, int(lengths_along(stroke)[-1] / 1.5) + 2) for stroke in FIRST[:2]]
    discs = "".join(f'<circle cx="{x}" cy="{y}" r="1"/>' for stroke in stamps for x, y in stroke)
    found = strokes_of(read(svg(discs)))
    assert len(found) == 2 and distance(found, FIRST[:2]) < 1


def test_the_union_of_strokes_is_thinned(read):
    word = written("let go", 60)
    xs, ys = np.arange(30, 160, 0.4), np.arange(50, 120, 0.4)
    gaps = KDTree(np.concatenate([dense(stroke) for stroke in word])).query(
        np.dstack(np.meshgrid(xs, ys)), distance_upper_bound=2
    )[0]
    rings = contourpy.contour_generator(xs, ys, gaps.clip(max=2)).lines(0.7)
    found = strokes_of(read(svg(svg_path(*rings, attributes='fill-rule="evenodd"'))))
    assert len(found) <= len(word) + 2 and distance(found, word) < 2


def test_the_reading_does_not_depend_on_a_lost_order(read):
    random = np.random.default_rng(0)
    strokes = [stroke for line in range(6) for stroke in written("it is a fit", 20 + 60 * line)]
    shuffles = [
        [strokes[index][:: random.choice([1, -1])] for index in random.permutation(len(strokes))]
        for _ in range(2)
    ]
    one, other = (seen(read(svg(svg_path(*shuffled)))) for shuffled in shuffles)
    assert one == other and (np.diff([(min(y for _, y in stroke) - 19) // 60 for stroke in one]) >= 0).all()
    assert np.mean([stroke.tolist() in one for stroke in strokes]) > 0.7


def test_ink_that_is_played_backwards_is_turned_round_but_a_turned_page_is_not(read):
    strokes = [stroke for line in range(3) for stroke in written("a cold code, a good idea", 20 + 60 * line)]
    listed = [stroke.tolist() for stroke in strokes]
    assert seen(read(svg(svg_path(*strokes[::-1])))) == listed
    assert seen(read(svg(svg_path(*(stroke[::-1] for stroke in strokes[::-1]))))) == listed
    turned = [([600, 400] - stroke).round(3).tolist() for stroke in strokes]
    assert seen(read(svg(svg_path(*turned)))) == turned


def print_as_outlines(text, y):
    return svg_path(*(ring * [1, -1] for ring in TextPath((40, -y), text, 20).to_polygons()), attributes="")


def test_text_that_was_turned_into_outlines_is_not_ink(read):
    document = read(svg(print_as_outlines("Agenda for Thursday: loose goods", 30) + svg_path(*INK)))
    assert seen(document) == LISTED and len(document.pages[0].contents) > 25


def scan(file):
    image = file.make_stream(b"\0", Subtype=Name.Image, Width=1, Height=1, BitsPerComponent=8)
    return Dictionary(XObject=Dictionary(I=image))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pdf("600 0 0 400 0 0 cm /I Do", resources=scan), "is a scan"),
        (svg('<path d="M9 9h80v60h-9V18H18v60h40q9 0 9 9H9z"/>'), "without handwriting"),
        (pdf("".join(map(pdf_path, RULING)) + CHART), "a PDF without handwriting"),
        (
            svg(
                print_as_outlines("Agenda for Thursday", 30)
                + '<circle cx="99" cy="99" r="30" fill="none" stroke="red"/>'
            ),
            "without handwriting",
        ),
    ],
    ids=["scan", "icon", "chart", "print"],
)
def test_what_holds_no_handwriting_is_refused_as_such(read, content, message):
    with pytest.raises(NotInkError, match=message):
        read(content)


def test_an_encrypted_or_damaged_pdf_says_so(read):
    with pytest.raises(InputError, match="is an encrypted PDF"):
        read(pdf(STROKED, encryption=pikepdf.Encryption(user="a", owner="b")))
    with pytest.raises(InputError, match="is a damaged PDF"):
        read(pdf(STROKED)[:200])
    assert seen(read(pdf(STROKED, encryption=pikepdf.Encryption(user="", owner="b")))) == LISTED
    document = read(pdf(STROKED, "/a /b m"))
    assert seen(document) == LISTED and [loss.page for loss in document.losses] == [1]


def forms_in_forms(file, levels=30):
    form = file.make_stream(pdf_path(INK[0]).encode(), Subtype=Name.Form)
    for _ in range(levels):
        form = file.make_stream(
            b"/F Do " * 9, Subtype=Name.Form, Resources=Dictionary(XObject=Dictionary(F=form))
        )
    return Dictionary(XObject=Dictionary(F=form))


def test_what_repeats_itself_meets_the_limits(read, monkeypatch):
    groups = "".join(f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 9 + "</g>" for n in range(30))
    for content in (pdf("/F Do", resources=forms_in_forms), svg(f'<path id="g0" d="M0 0 1 1"/>{groups}')):
        with pytest.raises(limits.LimitError, match="limit of 20,000,000 points"):
            read(content)
    for content in (
        svg('<g id="a"><use href="#a"/></g>'),
        pdf("/F Do", resources=lambda file: forms_in_forms(file, 200)),
    ):
        with pytest.raises(limits.LimitError, match="128 levels"):
            read(content)
    monkeypatch.setattr(pdf_content, "_MAX_WORDS", 100)
    with pytest.raises(limits.LimitError, match="limit of 100 numbers"):
        read(pdf(STROKED))


def test_a_stream_that_unpacks_without_end_is_refused(read):
    packer = zlib.compressobj(1)
    bomb = b"".join(packer.compress(bytes(2**20)) for _ in range(130)) + packer.flush()
    with pytest.raises(limits.LimitError, match="limit of 128 MB"):
        read(pdf("", Contents=lambda file: file.make_stream(bomb, Filter=Name.FlateDecode)))


def test_an_svg_picture_in_a_note_is_drawn_as_a_pdf():
    picture = svg(
        f'<rect width="4" height="2" fill="blue"/>'
        f'<image y="2" width="4" height="2" href="{m.data_url(m.png())}"/>',
        'viewBox="0 0 4 4"',
    )
    image = (
        pypdfium2.PdfDocument(io.BytesIO(embedded("a", picture.encode()).read()))[0].render(scale=2).to_pil()
    )
    assert (image.getpixel((4, 1))[:3], image.getpixel((4, 6))[:3]) == ((0, 0, 255), (255, 0, 0))


@pytest.mark.skipif(not shutil.which("xournalpp"), reason="needs Xournal++")
@pytest.mark.parametrize(("option", "name"), [("-p", "a.pdf"), ("-i", "a.svg")])
def test_the_exports_of_xournal(read, tmp_path, option, name):
    pens = [(stroke, f'tool="pen" color="black" width="1 {"1 1.2 " * (len(stroke) // 2)}"') for stroke in INK]
    note = m.xournal([[*pens, (SWIPE, 'tool="highlighter" color="#ffff007f" width="9"')]])
    typed = '<text font="Serif" size="12" x="40" y="20" color="black">Agenda for Thursday</text>'
    note = note.replace("<layer>", f'<background type="solid" color="white" style="graph"/><layer>{typed}')
    (tmp_path / "a.xopp").write_bytes(gzip.compress(note.encode()))
    subprocess.run(
        ["xournalpp", option, tmp_path / name, tmp_path / "a.xopp"], check=True, capture_output=True
    )
    found = strokes_of(read((tmp_path / name).read_bytes()))
    scale = found[0][0, 0] / INK[0][0, 0]  # releases differ in the unit of their SVG
    assert len(found) == len(INK) and distance([stroke / scale for stroke in found], INK) < 0.3
