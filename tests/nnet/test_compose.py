from dataclasses import replace
from string import ascii_lowercase

import numpy as np
import pytest

from pyhwr.ink.ink import Ink
from pyhwr.nnet.accents import Accents
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.compose import Composer
from pyhwr.nnet.glyphs import Glyph, bent_arrows, cut_glyphs, full_alphabet
from pyhwr.nnet.random_text import random_texts

# Each character is a stroke whose number of points tells which it is.
POINTS = {"a": 4, "b": 5, "A": 6, "B": 7, "1": 8, "!": 9}


def printed(text):
    strokes, begins, cuts, points = [], [], [(0, 0)], 0
    for place, character in enumerate(text):
        if character == " ":
            begins += [points - 0.9, points - 0.5]
            cuts.append((place + 1, len(strokes)))
        else:
            strokes.append(np.linspace([2 * place, 0], [2 * place + 1, 1], POINTS[character]))
            begins += [points, points + 2]
            points += POINTS[character]
    cuts.append((len(text) + 1, len(strokes)))
    return AlignedLine(Ink.from_strokes(strokes), text, np.array(begins), cuts)


def texts_cut_from(line):
    return [glyph.text for glyph in cut_glyphs(line)]


def test_glyphs_are_cut_whole_with_their_late_dots():
    line = printed("ab A")
    assert {glyph.text: len(glyph.ink.xy) for glyph in cut_glyphs(line)} == {"a": 4, "b": 5, "A": 6}
    joined = AlignedLine(Ink(line.ink.xy, line.ink.starts[[0, 2, 3]]), line.text, line.begins)
    assert texts_cut_from(joined) == ["ab", "A"]
    late_dot = AlignedLine(Ink.from_strokes([*line.ink.strokes, [[0.5, 1.5]]]), line.text, line.begins)
    assert {glyph.text: glyph.ink.num_strokes for glyph in cut_glyphs(late_dot)} == {"a": 2, "b": 1, "A": 1}
    stray = AlignedLine(Ink.from_strokes([*line.ink.strokes, [[1.5, 1.5]]]), line.text, line.begins)
    assert texts_cut_from(stray) == ["A"]


def test_composed_ink_says_its_text_where_its_alignment_does():
    real = [printed("ab ba! A1 baba"), printed("Bab a abba")]
    texts = random_texts([line.text for line in real], POINTS, 300, seed=0)
    composer, rng = Composer(real, "ww", texts), np.random.default_rng(0)
    lines = [line for _ in range(300) if (line := composer.line(rng))]
    for line in lines:
        written = [
            (POINTS[c], begin) for c, begin in zip(line.text, line.begins[::2], strict=True) if c != " "
        ]
        assert written == list(zip(np.diff(line.ink.starts), line.ink.starts, strict=False))
        assert (np.diff(line.begins) > 0).all()
        assert (np.diff(line.ink.xy[line.ink.starts[:-1], 0]) > 0).all()
    assert {"BAB", "11", "ab", "Bb"} <= {word for line in lines for word in line.text.split()}


def test_the_font_adds_only_to_latin_alphabets():
    assert full_alphabet("да") == (" ", "а", "д")
    composer = Composer([printed("ab")], "w", ["X7$%@="], full_alphabet(ascii_lowercase))
    line = composer.line(np.random.default_rng(0))
    assert line.text == "X7$%@=" and 1 < np.ptp(line.ink.xy[:, 1]) < 4


def test_isolated_characters_get_their_size_and_place_back():
    square = Ink.from_strokes([[(0, 0), (2, 0), (2, 2), (0, 2)]])
    composer = Composer([AlignedLine.unaligned(square, text) for text in "aHg.'"], "wwwww", ["aHg. é a'"])
    line = composer.line(np.random.default_rng(0))
    assert line.text == "aHg. a'"
    a, capital, g, dot, _, quote = (stroke[:, 1] for stroke in line.ink.strokes)
    assert (a.min(), a.max()) == pytest.approx((0, 1), abs=0.25)
    assert capital.max() > 1.3 and g.min() < -0.5 and abs(dot).max() < 0.35 and quote.min() > 1
    assert (np.diff([stroke[:, 0].mean() for stroke in line.ink.strokes]) > 0).all()


def test_a_real_accent_is_cut_out_and_set_on_another_letter():
    plain, acute = printed("bab bbb"), np.linspace([2.3, 1.4], [2.8, 1.9], 3)
    accented = replace(plain, ink=Ink.from_strokes([*plain.ink.strokes, acute]), text="báb bbb")
    accents = Accents([accented] * 3)
    assert accents.can_set("ó") and not accents.can_set("ò")
    for seed in range(10):
        line = accents.set_on(printed("bb ab"), {3: "á"}, np.random.default_rng(seed))
        [mark] = [stroke for stroke in line.ink.strokes if len(stroke) == len(acute)]
        assert line.text == "bb áb" and mark[:, 1].min() > 1 and abs(mark[:, 0].mean() - 6.5) < 0.8


def test_a_bent_arrow_comes_down_to_the_tail_of_a_straight_one():
    shaft, head = [[0, 0], [4, 0]], [[3, 1], [4, 0], [3, -1]]
    arrows = [Ink.from_strokes(strokes) for strokes in ([shaft, head], [head, shaft])]
    [bent] = bent_arrows(Glyph(AlignedLine.unaligned(ink, "→"), False) for ink in arrows)
    path, tip = bent.line.ink.strokes
    assert bent.line.text == "↳" and path[0, 1] > 1.5 and path[-2:].tolist() == shaft and tip.tolist() == head
