import numpy as np
import pytest

from pyhwr.ink.files.erasers import Eraser, erased_points
from tests.ink.files.makers import A, B, seen, xournal

PEN = 'tool="pen" width="1.5" color="#0000ffff"'
LINE = [[x, 0] for x in range(0, 100, 10)]


def test_layers_pens_and_paper(read):
    [page] = read(xournal([[(A, PEN)], [(B, 'color="black" width="2 1 1"')]])).pages
    assert (page.layers.tolist(), page.colours.tolist(), page.widths.tolist()) == ([0, 1], [255, 0], [1.5, 1])
    assert np.ptp(page.sheet, axis=0) * page.millimetres == pytest.approx([210, 297], abs=0.1)
    assert page.select(np.array([1])).layers.tolist() == [1]


@pytest.mark.parametrize("whiteout", ['tool="eraser" width="22"', 'color="#ffffffff" width="22"'])
def test_whiteout_cuts_earlier_strokes_only(read, whiteout):
    document = read(xournal([[(LINE, PEN), ([[50, -30], [50, 30]], whiteout), (LINE, PEN)]]))
    assert seen(document) == [LINE[:4], LINE[7:], LINE]
    assert document.pages[0].stroke_numbers.tolist() == [0, 0, 2]


@pytest.mark.parametrize("thin", ["0", "0.01"])
def test_a_hairline_is_a_pen_lift(read, thin):
    assert seen(read(xournal([[(A + B, f'width="1.4 1 1 1 {thin} 1 1"'), (B, 'width="1.4 0 0"')]]))) == [A, B]


def test_a_large_photo_is_passed_over(read):
    assert seen(
        read(xournal([[(A, PEN)]]).replace("</layer>", f"<image>{'A' * 11_000_000}</image></layer>"))
    ) == [A]


def test_damage_is_a_warning(read, caplog):
    shifted = np.delete(np.ravel([[100 + x, 900] for x in range(9)]), 9)
    strokes = [(A, 'width="1.4 nan 0 -1"'), ([245], PEN), ([*np.ravel(B), 7], PEN), (shifted, PEN)]
    assert seen(read(xournal([strokes]))) == [A, B]
    assert all(words in caplog.text for words in ("stroke 2", "lacks its last y", "stroke 4"))


def test_an_eraser_agrees_with_distances_to_its_segment():
    random = np.random.default_rng(0)
    xy = random.uniform(0, 100, (500, 2))
    for _ in range(20):
        (start, end), radius = random.uniform(0, 100, (2, 2)), random.uniform(2, 20)
        along = np.clip((xy - start) @ (end - start) / np.sum((end - start) ** 2), 0, 1)
        distance = np.hypot(*(xy - start - along[:, None] * (end - start)).T)
        eraser = Eraser(500, np.array([start, end]), 2 * radius, None)
        erased = erased_points(xy, np.arange(501), np.arange(500), None, [eraser])
        assert erased[distance < 0.99 * radius].all() and not erased[distance > radius].any()
