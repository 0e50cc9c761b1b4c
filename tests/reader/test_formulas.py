"""Formulas, headings and columns, in synthetic ink."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pyhwr import Recognizer, find
from pyhwr.ink.document import Page
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import printed_character
from pyhwr.reader.layout import model as layout_model
from pyhwr.reader.layout.kinds import Kind
from pyhwr.reader.layout.page import analyse
from tests.reader.test_pages import PITCH, TEXTS, flat, marks_of, paragraph, write


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


def printed(text, x, y):
    """Characters 1.5 x-heights high, from x, y."""
    rng, strokes = np.random.default_rng(0), []
    for place, character in enumerate(text):
        ink = printed_character(character, rng)
        low, high = ink.xy.min(axis=0), ink.xy.max(axis=0)
        scale = (1.5 if character.isalnum() else 1.0) / (high - low).max()
        strokes += [(s - (low + high) / 2) * scale + [x + 1.6 * place, y] for s in ink.strokes]
    return strokes


def fraction(above, below, x, y):
    bar = np.column_stack([np.linspace(x - 1, x + 1.6 * len(above), 12), np.full(12, y)])
    return [*printed(above, x, y + 1.3), bar, *printed(below, x + 0.8 * (len(above) - len(below)), y - 1.3)]


def formula(x, y):
    return [*fraction("2x+3", "4y", x, y), *printed("=", x + 8, y), *fraction("a+7", "5b", x + 11, y)]


def saved(path, strokes):
    path.write_text(json.dumps({"y_axis": "up", "strokes": [stroke.tolist() for stroke in strokes]}))
    return path


def test_a_formula_between_lines_is_one_drawing_and_a_picture_in_markdown(recognizer, pyhwr, tmp_path):
    before, maths, after = flat(*paragraph(TEXTS[:2])), formula(3, -9.5), flat(write(TEXTS[2], 0, -16))
    result = recognizer.recognize(strokes := [*before, *maths, *after], "up")
    assert result.text.splitlines() == TEXTS
    [(kind, numbers)] = [(drawing.kind, drawing.strokes) for drawing in result.drawings]
    assert (kind, numbers) == ("formula", tuple(range(len(before), len(before) + len(maths))))
    pyhwr("recognize", saved(tmp_path / "note.json", strokes), "--output", tmp_path / "note.md")
    text = (tmp_path / "note.md").read_text()
    assert text.index(TEXTS[1]) < text.index("![Formula](") < text.index(TEXTS[2])


def test_a_formula_within_a_sentence_leaves_its_words(recognizer, pyhwr, tmp_path):
    start = flat(write("we should", 0, -6))
    right = np.concatenate(start)[:, 0].max()
    maths, end = formula(right + 3, -5.5), flat(write("meet again", right + 21, -6))
    strokes = [*flat(write(TEXTS[0])), *start, *maths, *end, *flat(write(TEXTS[2], 0, -12))]
    assert recognizer.recognize(strokes, "up").text.split() == " ".join(TEXTS).split()
    pyhwr("recognize", saved(tmp_path / "note.json", strokes), "--output", tmp_path / "note.md")
    text = (tmp_path / "note.md").read_text()
    assert "we should ![Formula](" in text and ".svg) meet again" in text


def test_formulas_alone_give_no_text_and_every_stroke_has_a_place(recognizer):
    result = recognizer.recognize(strokes := [*formula(0, 0), *formula(0, -8)], "up")
    assert result.text == "" and {drawing.kind for drawing in result.drawings} == {"formula"}
    assert sorted(n for drawing in result.drawings for n in drawing.strokes) == list(range(len(strokes)))


def test_search_finds_words_that_were_narrowly_taken_for_a_formula(recognizer, monkeypatch, tmp_path):
    shipped = layout_model.load_layout_model()
    keen = replace(shipped, thresholds=replace(shipped.thresholds, formula_bias=30, sure_formula=np.inf))
    monkeypatch.setattr("pyhwr.reader.layout.page.load_layout_model", lambda: keen)
    note = saved(tmp_path / "note.json", flat(*paragraph(TEXTS[::-1], y=0.5)))
    assert recognizer.recognize(note).text == ""
    assert len(find("should", note, cache=False)) == 1


def test_an_underline_makes_a_heading_and_capitals_alone_do_not(recognizer):
    def kinds(*strokes):
        return [block.kind for block in recognizer.recognize([*strokes, *flat(*paragraph())], "up").blocks]

    title = flat(write("Monday notes", 0, PITCH + 1.5))
    assert kinds(*title, marks_of(title)["rule"]) == ["heading", "paragraph"]
    assert "heading" not in kinds(*title) + kinds(*printed("NOTES", 0.5, PITCH + 2))


@pytest.mark.parametrize("count", [2, 3, 8])
def test_a_column_of_words_is_a_line_each(recognizer, count):
    words = " ".join(TEXTS).split()[1 : count + 1]
    result = recognizer.recognize(flat(*paragraph(words)), "up")
    assert [(line.text, line.rotation) for line in result.lines] == [(word, 0) for word in words]


def test_a_layout_model_of_version_1_opens_and_finds_no_formula(tmp_path):
    weights = dict(layout_model.load_layout_model().weights)
    weights |= {name: weights[name][..., :-1] for name in ("kinds", "kinds/bias")}
    replace(layout_model.FORMAT, version=1).save(tmp_path / "layout.hwr", {}, weights)
    ink = Ink.from_strokes([*flat(*paragraph()), *formula(3, -14)])
    old = layout_model.load_layout_model(tmp_path / "layout.hwr")
    layout = analyse(Page(ink, np.arange(ink.num_strokes)), model=old)
    assert len(layout.lines) >= len(TEXTS) and Kind.formula not in layout.kinds


def test_a_ruled_table_of_digits_is_no_matrix(recognizer):
    rows = ["AB", "00", "01", "10", "11"]
    digits = [s for n, row in enumerate(rows) for m, c in enumerate(row) for s in printed(c, 3 * m, -2.4 * n)]
    rules = [np.linspace([-1.5, -1.2], [4.5, -1.2], 12), np.linspace([1.5, 1.2], [1.5, -11], 12)]
    result = recognizer.recognize([*rules, *digits], "up")
    [table] = result.blocks
    assert np.shape(table.cells) == (5, 2) and {drawing.kind for drawing in result.drawings} == {"rule"}
