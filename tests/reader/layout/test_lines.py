import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhwr.ink.direction import upright_evidence
from pyhwr.ink.files.svg import draw_svg
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import synthesize
from pyhwr.reader.layout.lines import split_lines

TEXTS = ["Did the judge fix it, or not?", "it is", "WE SOLD 12 BOXES", "nine quiet sailors jump in"]
LINES = [synthesize(text, seed=seed).strokes for seed, text in enumerate(TEXTS)]
HEIGHT = np.ptp(np.concatenate(LINES[0])[:, 1])


def turned(strokes, degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return [stroke @ [[cos, sin], [-sin, cos]] for stroke in strokes]


def page(slopes=(0, 0, 0, 0), pitch=1.2):
    """The strokes, and the line of each."""
    lines = [
        [stroke - [0, pitch * HEIGHT * number] for stroke in turned(line, slope)]
        for number, (line, slope) in enumerate(zip(LINES, slopes, strict=True))
    ]
    return [stroke for line in lines for stroke in line], np.repeat(range(len(lines)), list(map(len, lines)))


def line_of_stroke(strokes):
    found = np.full(len(strokes), -1)
    for number, line in enumerate(split_lines(Ink.from_strokes(strokes))):
        found[line] = number
    return found.tolist()


@pytest.mark.parametrize(("degrees", "scale", "shift"), [(0, 1, 0), (25, 1e-3, 1e6), (-15, 1e3, -1e6)])
def test_slope_units_and_origin_do_not_matter(degrees, scale, shift):
    strokes, truth = page()
    assert line_of_stroke([stroke * scale + shift for stroke in turned(strokes, degrees)]) == truth.tolist()


def test_each_line_may_have_its_own_slope():
    strokes, truth = page(slopes=(6, 0, -2, -7), pitch=1.4)
    assert line_of_stroke(strokes) == truth.tolist()


def test_dots_written_last_and_lines_written_from_the_bottom():
    strokes, truth = page()
    small = np.array([np.ptp(stroke[:, 1]) < HEIGHT / 10 for stroke in strokes])
    order = np.lexsort([-truth, small])
    assert small.sum() > 5
    assert line_of_stroke([strokes[index] for index in order]) == truth[order].tolist()


def test_frames_rules_shading_and_far_dots_are_in_no_line():
    strokes, truth = page()
    frame = np.array([[-1, 2], [20, 2], [20, -6], [-1, -6], [-1, 2]])
    shading = [np.array([[step / 50, -9], [step / 50, -9.5]]) for step in range(60)]
    others = [HEIGHT * np.array(s) for s in (frame, [[0, -4.2], [12, -4.2]], [[3, 7]], *shading)]
    assert line_of_stroke(strokes + others) == truth.tolist() + [-1] * len(others)


def test_a_heading_three_times_the_size():
    strokes, truth = page()
    heading = [3 * stroke + [0, 2 * HEIGHT] for stroke in synthesize("Shopping list").strokes]
    assert line_of_stroke(heading + strokes) == [0] * len(heading) + (truth + 1).tolist()


@pytest.mark.parametrize("text", ["i", "it", "Hi!", "THE END", "a = 1"])
def test_a_short_text_is_one_line(text):
    assert set(line_of_stroke(synthesize(text).strokes)) == {0}


POINT = st.tuples(st.integers(-30, 30), st.sampled_from([0, 0, 1, 2, -7, 1e9]))


@given(st.lists(st.lists(POINT, min_size=1, max_size=10), max_size=12))
def test_any_ink_gives_disjoint_lines_a_finite_guess_and_a_picture(strokes):
    ink = Ink.from_strokes(strokes)
    lines = split_lines(ink)
    used = [index for line in lines for index in line]
    assert len(used) == len(set(used)) and all(map(len, lines))
    assert upright_evidence(ink) == pytest.approx(-upright_evidence(ink.moved_to(ink.xy * [1, -1])))
    assert draw_svg(ink, lines).count("M") == ink.num_strokes
