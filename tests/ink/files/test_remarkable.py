import pytest

from pyhwr.base.errors import InputError
from tests.ink.files.makers import (
    A,
    B,
    Zip,
    moved,
    rm_block,
    rm_group,
    rm_line,
    rm_old,
    rm_stroke,
    rm_text,
    rm_v6,
    seen,
)

PAGE_A, PAGE_B = rm_old([rm_stroke(A)]), rm_v6(rm_line(1, rm_stroke(B)))


@pytest.mark.parametrize("version", [3, 5])
def test_old_versions_keep_layers_and_pens_and_drop_highlights(read, version):
    document = read(
        rm_old([rm_stroke(A, colour=7), rm_stroke(B, tool=18)], [rm_stroke(B, width=5)], version=version)
    )
    [page] = document.pages
    assert seen(document) == [A, B] and page.stroke_numbers.tolist() == [0, 2]
    assert (page.layers.tolist(), page.widths.tolist(), page.colours.tolist()) == (
        [0, 1],
        [2, 5],
        [0xC03030, 0],
    )
    assert page.sheet.tolist() == [[0, -1872], [1404, 0]] and page.millimetres == pytest.approx(
        0.112, abs=1e-3
    )


@pytest.mark.parametrize(
    "eraser",
    [
        rm_stroke([[0, 25], [30, 25]], tool=6, width=20),
        rm_stroke([[0, 0], [40, 0], [40, 40], [0, 40]], tool=8),
    ],
)
def test_an_eraser_hides_the_earlier_ink_of_its_layer(read, eraser):
    document = read(rm_old([rm_stroke(A)], [rm_stroke(A), rm_stroke(B), eraser, rm_stroke(A)]))
    assert document.pages[0].stroke_numbers.tolist() == [0, 2, 4]


def test_version_6_leaves_out_what_is_deleted_or_hidden_or_unknown(read):
    document = read(
        rm_v6(
            rm_line(1, rm_stroke(A), version=1),
            rm_line(2, None),
            rm_line(3, rm_stroke(A, tool=23)),
            rm_block(99, {1: b"new!"}),
            rm_group((0, 12), visible=False),
            rm_line(4, rm_stroke(A), group=(0, 12)),
            rm_line(5, rm_stroke(A), group=(0, 77)),
            rm_group((0, 13)),
            rm_line(6, rm_stroke(B, width=3), group=(0, 13)),
        )
    )
    assert seen(document) == [A, B]
    assert (document.pages[0].layers.tolist(), document.pages[0].widths.tolist()) == ([0, 2], [2, 3])


@pytest.mark.parametrize(
    ("anchor", "y"), [((0, 2**48 - 2), 200), ((1, 51), 200), ((1, 55), 340), ((0, 2**48 - 1), 410)]
)
def test_ink_moves_with_the_typed_text_that_it_is_anchored_to(read, anchor, y):
    group = rm_group((1, 20), parent=(0, 11), anchor=anchor, x=-400)
    document = read(rm_v6(rm_text((1, 50), "ab\n\ncd", 200), group, rm_line(1, rm_stroke(A), group=(1, 20))))
    assert seen(document) == [moved(A, -400, y)]


@pytest.mark.parametrize(
    "content",
    [
        {"pages": ["b", "blank", "a"]},
        {
            "cPages": {
                "pages": [
                    {"id": "a", "idx": {"value": "bc"}},
                    {"id": "orphan", "idx": {"value": "b"}, "deleted": {"value": 1}},
                    {"id": "blank", "idx": {"value": "bb"}},
                    {"id": "b", "idx": {"value": "ba"}},
                ]
            }
        },
    ],
)
def test_a_notebook_has_its_listed_pages_in_order(read, content):
    document = read(
        Zip({"/n/a.rm": PAGE_A, "/n/b.rm": PAGE_B, "/n/orphan.rm": PAGE_A, "/n.content": content})
    )
    assert [seen(document, page) for page in range(len(document.pages))] == [[B], [], [A]]


def test_numbered_pages_and_a_landscape_notebook(read):
    document = read(Zip({"n/10.rm": PAGE_B, "n/9.rm": PAGE_A, "n.content": {"orientation": "landscape"}}))
    assert seen(document, 0) == [[[1872 - y, x] for x, y in A]] and seen(document, 1) == [B]


@pytest.mark.parametrize(
    ("page", "cause"),
    [(PAGE_A[:-5], "cut short"), (PAGE_B[:-5], "cut short"), (rm_old(version=7), "version 7")],
)
def test_one_bad_page_is_a_warning_and_alone_an_error(read, caplog, page, cause):
    document = read(Zip({"n/0.rm": page, "n/1.rm": PAGE_B}))
    assert seen(document, 1) == [B] and cause in caplog.text
    with pytest.raises(InputError, match=cause):
        read(page)


def test_a_page_that_is_cut_short_keeps_its_first_strokes(read, caplog):
    assert seen(read(rm_old([rm_stroke(A), rm_stroke(B)])[:-5])) == [A] and "cut short" in caplog.text
