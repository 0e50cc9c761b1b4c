"""Whole pages with marks, edits and structure: synthetic ones, and the files of PYHWR_CASES."""

import csv
import json
import re
from functools import cache

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from pyhwr import Recognizer
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.synthetic import Hand, synthesize
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.layout.network import classify
from pyhwr.reader.pages import Piece
from pyhwr.reader.result import Line

TEXTS = ["the people think that", "we should meet again", "there is nothing"]
PITCH = 4.0  # lengths are in x-heights


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer()


@cache
def _word(text):
    strokes = synthesize(text, Hand(size=1.0), seed=3).strokes
    xy = np.concatenate(strokes)
    return [stroke - [xy[:, 0].min(), 0] for stroke in strokes]


def write(text, x=0.0, y=0.0, size=1.0):
    """The strokes of each word of a line whose base line begins at x, y."""
    words = []
    for word in text.split():
        words.append([stroke * size + [x, y] for stroke in _word(word)])
        x = np.concatenate(words[-1])[:, 0].max() + 1.5 * size
    return words


def flat(*lines):
    return [stroke for line in lines for word in line for stroke in word]


def paragraph(texts=TEXTS, x=0.0, y=0.0):
    return [write(text, x, y - PITCH * row) for row, text in enumerate(texts)]


def box(left, low, right, high):
    return np.array([[left, high], [left, low], [right, low], [right, high], [left, high]])


def marks_of(word):
    xy = np.concatenate(word)
    (left, low), (right, high) = xy.min(axis=0) - 0.4, xy.max(axis=0) + 0.4
    angles = np.linspace(0, 6.5, 50)[:, None]
    circle = np.hstack([np.cos(angles), np.sin(angles)])
    return {
        "box": box(left, low, right, high),
        "ring": [(left + right) / 2, (low + high) / 2] + circle * [right - left, high - low] * 0.56,
        "rule": np.array([[left, low], [right, low]]),
        "strike_through": np.array([[left, np.median(xy[:, 1])], [right, np.median(xy[:, 1]) + 0.1]]),
    }


def house(x, y):
    roof = np.array([[-1, 6], [4, 10], [9, 6]])
    return [np.add(stroke, [x, y]) for stroke in (box(0, 0, 8, 6), roof, box(3, 0, 5, 4)[[1, 0, 3, 2]])]


@pytest.mark.parametrize("kind", ["box", "ring", "rule", "strike_through"])
def test_marked_words_are_read_and_struck_ones_left_out(recognizer, kind):
    lines = paragraph()
    strokes = [*flat(*lines), marks_of(lines[1][1])[kind]]
    result = recognizer.recognize(strokes, "up")
    assert result.text == "\n".join(TEXTS).replace("should ", "" if kind == "strike_through" else "should ")
    assert (result.drawings[-1].kind, result.drawings[-1].strokes) == (kind, (len(strokes) - 1,))


def test_drawings_and_stray_dots_give_no_words(recognizer):
    writing = flat(*paragraph())
    strokes = [*writing, *house(36, -8), np.array([[3.0, -14]]), np.array([[4.0, -14.5]])]
    result = recognizer.recognize(strokes, "up")
    assert result.text == "\n".join(TEXTS)
    assert [n for drawing in result.drawings for n in drawing.strokes] == list(
        range(len(writing), len(strokes))
    )
    assert recognizer.recognize([*house(0, 0), *house(14, 2), box(-5, -3, 28, 15)], "up").text == ""


def test_items_have_their_markers_depths_and_ticks(recognizer):
    dash, tick = np.array([[-2.4, 0.5], [-1.5, 0.5]]), np.array([[-2.4, 0.7], [-2, 0.2], [-1.1, 1.7]])
    markers = [[dash], [box(-2.6, 0, -1.4, 1.2), tick], [box(-2.6, 0, -1.4, 1.2)], [dash]]
    strokes = []
    for row, (text, marker, x) in enumerate(zip([*TEXTS, TEXTS[0]], markers, [0, 4, 4, 0], strict=True)):
        strokes += [np.add(stroke, [x, -PITCH * row]) for stroke in marker] + flat(
            write(text, x, -PITCH * row)
        )
    blocks = recognizer.recognize(strokes, "up").blocks
    assert [block.text for block in blocks] == [*TEXTS, TEXTS[0]]
    assert [(block.kind, block.marker, block.depth, block.checked) for block in blocks] == [
        ("item", "bullet", 0, False),
        ("item", "checkbox", 1, True),
        ("item", "checkbox", 1, False),
        ("item", "bullet", 0, False),
    ]


def test_a_heading_columns_and_a_small_line(recognizer):
    left, right = paragraph(TEXTS[:2]), paragraph(TEXTS[1:], x=40)
    small = write("the people think that", y=-7, size=0.3)
    result = recognizer.recognize(flat(*right, *left, small, write("the house", 10, 7, size=4)), "up")
    assert result.text.splitlines() == ["the house", *TEXTS[:2], TEXTS[0], *TEXTS[1:]]
    first, *_, last = [(block.kind, block.lines) for block in result.blocks]
    assert (first, last) == (("heading", (0,)), ("paragraph", (4, 5)))


def table(cells):
    rules = [box(-2, -8, 26, 4), np.array([[-2, -2], [26, -2]]), np.array([[12, 4], [12, -8]])]
    words = [write(cells[row][column], 14 * column, -6 * row) for column in (0, 1) for row in (0, 1)]
    return rules + flat(*words)


def test_a_ruled_table_is_read_by_rows(recognizer):
    cells = [("people", "think"), ("should", "meet")]
    (block,) = recognizer.recognize(table(cells), "up").blocks
    assert (block.kind, block.text, list(block.cells)) == ("table", "people think\nshould meet", cells)


def test_other_readings_of_the_pieces_reach_lines_blocks_and_cells(tmp_path):
    turned = [stroke @ [[0, 1], [-1, 0]] for stroke in table([("people", "think"), ("should", "meet")])]
    (page,) = DocumentReader().pages(read_ink(xournal(tmp_path / "note.xopp", [turned])))
    assert page.with_pieces(page.rows).result == page.result
    rows = [
        [
            Piece(Line(text, (), (), 0), piece.reading, piece.ink)
            for text, piece in zip(texts, row, strict=True)
        ]
        for texts, row in zip(["ab", "cd"], page.rows, strict=True)
    ]
    result = page.with_pieces(rows).result
    assert [(line.text, line.rotation) for line in result.lines] == [("a b", 90), ("c d", 90)]
    assert (result.blocks[0].text, result.blocks[0].cells) == ("a b\nc d", (("a", "b"), ("c", "d")))


def test_late_words_take_their_place_and_a_copy_is_read_once(recognizer):
    first, second, third = paragraph()
    strokes = flat(first[1:], second[::2], third, second[1::2], first[:1])
    assert recognizer.recognize(strokes + strokes[:9], "up").text == "\n".join(TEXTS)


@pytest.mark.parametrize(("turns", "y_axis"), [(1, "up"), (2, "down"), (3, "auto")])
def test_a_turned_page_is_read_upright(recognizer, turns, y_axis):
    turn = np.linalg.matrix_power([[0, 1], [-1, 0]], turns) * [1, 1 if y_axis == "up" else -1]
    strokes = [stroke @ turn for stroke in flat(*paragraph())]
    result = recognizer.recognize(strokes, y_axis)
    assert [(line.text, line.rotation) for line in result.lines] == [(text, 90 * turns) for text in TEXTS]
    word = result.lines[0].words[0]
    xy = np.concatenate([strokes[n] for n in word.strokes])
    np.testing.assert_allclose(word.box, [*xy.min(axis=0), *xy.max(axis=0)])


def test_a_turned_label_is_read_upright(recognizer):
    label = [stroke @ [[0, 1], [-1, 0]] + [-8, -20] for stroke in flat(write("the people think"))]
    result = recognizer.recognize(flat(*paragraph()) + label, "up")
    assert sorted((line.rotation, line.text) for line in result.lines)[-1] == (90, "the people think")
    assert sorted(block.kind for block in result.blocks) == ["label", "paragraph"]


CIRCLE = np.column_stack([np.cos(np.linspace(1.5, 7.9, 30)), 1.3 * np.sin(np.linspace(1.5, 7.9, 30))])
ALONE = {
    "O": [CIRCLE],
    "-": [[[0, 0], [1, 0.02]]],
    "=": [[[0, 1], [2, 1.05]], [[0, 0], [2, 0.05]]],
    "i": [[[0, 1], [0, 0]], [[0, 1.6]]],
    "W": [[[0, 900], [250, 0], [500, 700], [750, 0], [1000, 900]]],
}


@pytest.mark.parametrize("name", ALONE)
def test_a_character_alone_is_one_unturned_line(recognizer, name):
    result = recognizer.recognize(ALONE[name], "up")
    assert not result.drawings and not result.unread
    assert [(line.text, line.rotation) for line in result.lines] == [(name, 0)]


@pytest.mark.parametrize("log_odds", [-3.0, -1.9, -0.1, 1.0])
def test_a_line_alone_is_read_however_much_it_looks_like_one_word(recognizer, monkeypatch, log_odds):
    def scores(*given):
        return (found := classify(*given))._replace(single_word=np.full_like(found.single_word, log_odds))

    monkeypatch.setattr("pyhwr.reader.layout.page.classify", scores)
    assert recognizer.recognize(flat(write(TEXTS[0])), "up").text == TEXTS[0]


def xournal(path, *pages):
    """Each page is a list of layers of strokes."""

    def layer(strokes):
        points = (" ".join(f"{10 * x} {200 - 10 * y}" for x, y in stroke) for stroke in strokes)
        return (
            "<layer>" + "".join(f'<stroke tool="pen" width="1">{xy}</stroke>' for xy in points) + "</layer>"
        )

    path.write_text(
        "<xournal>" + "".join(f"<page>{''.join(map(layer, p))}</page>" for p in pages) + "</xournal>"
    )
    return path


def test_two_layers_at_one_place_are_two_texts_and_blocks_count_lines_across_pages(pyhwr, tmp_path):
    layers = [flat(write(text)) for text in TEXTS[:2]]
    note = xournal(tmp_path / "note.xopp", layers, [], [flat(write(TEXTS[2]))])
    record = json.loads(pyhwr("recognize", "--format=json", note).out)
    assert record["text"].splitlines() == TEXTS
    assert [(block["page"], block["lines"]) for block in record["blocks"]] == [(0, [0]), (0, [1]), (2, [2])]


def test_the_picture_of_a_page(pyhwr, tmp_path):
    note = xournal(tmp_path / "note.xopp", [], [[*flat(*paragraph()), *house(36, -8)]])
    pyhwr("plot", "--show=page", "--page=2", note, tmp_path / "page.svg")
    picture = (tmp_path / "page.svg").read_text("utf-8")
    assert all(text in picture for text in [*TEXTS, "paragraph", "writing"])
    assert "holds no ink" in pyhwr("plot", "--show=page", note, tmp_path / "x.svg", ok=False).err
    assert "from 1 to 2" in pyhwr("plot", "--show=page", "--page=3", note, tmp_path / "x.svg", ok=False).err


# Patterns, which leave a word open where only its place is in question.
CASES = {
    "bullets": "^Hand[^\n]+\ndying out in Britain although it\nis still very much the correct thing$",
    "checkboxes": "moved\nhis family",
    "boxed": "something messianic",
    "rectangle-tool": "something messianic",
    "circled": "and entourage\n",
    "struck-out": "family and\nfrom",
    "underlined": "correct thing$",
    "drawing": "moved\nhis family",
    "stray-dots": "\nnominating",
    "two-columns": "entourage\nHastings",
    "word-inserted": "hello my friend$",
    "word-put-in-front": "^hello my$",
    "word-rewritten": "Britain although? it",  # the ink has no h
    "rotated-90": "Hastings Banda had\n",
    "small-line": "\nnominating",
    "large-heading": "Hastings Banda had\n",
    "table-sparse": "^hello friend\nhow you$",
    "number-10": "^10$",
    "split-strokes": r"^hello my friend\nhow are you\?$",
    "copied-layer": r"^hello my friend\nhow are you\?$",
    "two-layers": r"^hello my friend\nhow are you\?$",
}


@pytest.mark.parametrize("name", CASES)
def test_pages_that_the_first_release_misread(recognizer, cases, name):
    assert re.search(CASES[name], recognizer.recognize(cases / f"{name}.xopp").text)


@pytest.mark.xfail(strict=True, reason="the shipped model reads the word as two")
def test_the_first_word_after_a_bullet_is_exact(recognizer, cases):
    assert recognizer.recognize(cases / "bullets.xopp").text.startswith("Handshaking on introduction")


def test_note_pages_of_prose_agree_with_their_transcripts(recognizer, notes):
    """Line breaks count as characters. These pages served to find faults, so this is only a floor."""
    with (notes / "PAGES.tsv").open(encoding="utf-8", newline="") as table:
        rows = [
            r for r in csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE) if r["kind"] == "prose"
        ]
    errors, lengths = {}, {}
    for row in rows:
        lines = recognizer.recognize(notes / row["file"]).lines
        read = "\n".join(line.text for line in lines if line.page == int(row["page"]))
        written, name = row["transcript"].replace(" / ", "\n"), (row["file"], row["page"])
        errors[name], lengths[name] = Levenshtein.distance(written, read), len(written)
    assert len(rows) >= 10 and sum(errors.values()) <= 0.025 * sum(lengths.values())
    assert {name: count for name, count in errors.items() if count > 1 + 0.07 * lengths[name]} == {}
