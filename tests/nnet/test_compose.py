from string import ascii_lowercase

import numpy as np

from pyhwr.ink.ink import Ink
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.compose import Composer
from pyhwr.nnet.glyphs import Glyphs, full_alphabet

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


def test_only_whole_and_separate_characters_become_glyphs():
    line = printed("ab A")
    assert {c: [len(g.xy) for g in found] for c, found in Glyphs([line], "").real.items()} == {
        "a": [4],
        "b": [5],
        "A": [6],
    }
    joined = AlignedLine(Ink(line.ink.xy, line.ink.starts[[0, 2, 3]]), line.text, line.begins)
    assert Glyphs([joined], "").characters == ["A"]
    late_dot = Ink.from_strokes([*line.ink.strokes, [[0.5, 1.5]]])
    assert "a" not in Glyphs([AlignedLine(late_dot, line.text, line.begins)], "").characters


def test_composed_ink_says_its_text_where_its_alignment_does():
    composer, rng = Composer([printed("ab ba! A1"), printed("Bab a")], "ab"), np.random.default_rng(0)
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
    alphabet = full_alphabet(ascii_lowercase)
    glyphs, rng = Glyphs([printed("ab")], alphabet), np.random.default_rng(0)
    for character in "X7$%@=":
        assert 0.1 < np.ptp(glyphs.draw(character, rng).xy[:, 1]) < 4
