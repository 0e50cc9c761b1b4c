"""Corrections on made-up readings: each character is one stroke, so any grouping can be written down."""

import json
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pyhwr import Block, Drawing, InputError, Line, Result, Word
from pyhwr.ink.document import Correction
from pyhwr.ink.files.builder import from_pages
from pyhwr.ink.y_axis import YAxis
from pyhwr.reader import corrections_file
from pyhwr.reader.anchors import Anchors
from pyhwr.reader.corrections import corrected
from pyhwr.reader.corrections_file import Anchored, load, located, update


def strokes_of(text, seed=0, top=0):
    """A scribble for each character but the spaces; a small one for each mark."""
    random, strokes = np.random.default_rng(seed), []
    for place, character in enumerate(text):
        size = np.array([1, 2] if character in ".,'" else [8, 10])
        points = np.vstack([[0, 0], random.random((4, 2)), [1, 1]]) * size + [10 * place, top + 10 - size[1]]
        strokes += [points] * (character != " ")
    return strokes


def document_of(*pages):
    return from_pages(pages, "test", YAxis.down)


def reading(*lines, **block):
    """Each line is a list of (text, strokes), or a text with a stroke for each character."""
    numbers, made = iter(range(1000)), []
    for line in lines:
        pairs = [(w, [next(numbers) for _ in w]) for w in line.split()] if isinstance(line, str) else line
        words = tuple(Word(text, 0.5, (0, 0, 1, 1), tuple(strokes)) for text, strokes in pairs)
        made.append(Line(" ".join(word.text for word in words), words, (), 0))
    text, places = "\n".join(line.text for line in made), tuple(range(len(made)))
    return Result(tuple(made), blocks=(Block("paragraph", text, 0, (0, 0, 99, 10), places, **block),))


@pytest.mark.parametrize(
    ("written", "read", "strokes", "text", "wanted"),
    [
        ("a boat left", ["a boat left"], range(1, 5), "ferry", "a ferry left"),
        ("a boat, left", ["a boat, left"], range(1, 5), "ferry", "a ferry, left"),
        ("a boat, left", ["a boat, left"], range(1, 5), "ferry,", "a ferry, left"),
        ("a boat, left", ["a boat, left"], range(1, 6), "ferry", "a ferry left"),
        ("a (boat) left", ["a (boat) left"], range(2, 6), "ferry", "a (ferry) left"),
        ("a boat's end", ["a boat's end"], range(1, 5), "ferry", "a ferry's end"),
        ("a boat left", ["a bo at left"], range(1, 5), "ferry", "a ferry left"),
        ("a boat left", ["a bo", "at left"], range(1, 5), "ferry", "a ferry\nleft"),
        ("a boat left", ["a boatleft"], range(1, 5), "ferry", "a ferry left"),
        ("the boat left", ["theboatleft"], range(3, 7), "ferry", "the ferry left"),
        ("a note book", ["a note book"], range(1, 9), "notebook", "a notebook"),
        ("in NewDelhi", ["in NewDelhi"], range(2, 10), "New Delhi", "in New Delhi"),
        ("a boat left", ["a boat left"], range(1, 5), "", "a left"),
        ("a boat left", ["a", "boat", "left"], range(1, 5), "", "a\nleft"),
        ("a boat. left", ["a boat. left"], [5], "", "a boat left"),
        # The correction's dot is read with the next word; a stroke joins two words.
        ("a boat.left", [[("boat", range(1, 5)), ("left", range(5, 10))]], range(1, 6), "x", "x left"),
        ("a boat left", [[("boat", range(1, 6)), ("left", range(5, 9))]], range(1, 6), "x", "x left"),
        ("a boat left", [[("boat", range(1, 6)), ("left", range(5, 9))]], range(6, 9), "x", "boat x"),
    ],
)
def test_a_correction_holds_however_its_strokes_are_grouped(written, read, strokes, text, wanted):
    result = corrected(reading(*read), document_of(strokes_of(written)), [Correction(text, tuple(strokes))])
    assert result.text == wanted == result.blocks[0].text
    assert result.blocks[0].lines == tuple(range(len(result.lines)))
    assert all(line.text.split() == [word.text for word in line.words] for line in result.lines)


@pytest.mark.parametrize("seed", range(40))
def test_every_correction_stands_once_and_in_order_under_any_grouping(seed):
    choose = random.Random(seed)
    words = ["".join(choose.choices("abc", k=choose.randint(1, 6))) for _ in range(8)]
    starts, letters = np.cumsum([0, *map(len, words)]).tolist(), "".join(words)
    places = sorted(choose.sample(range(8), choose.randint(1, 8)))
    corrections = [Correction(f"W{n}", tuple(range(starts[n], starts[n + 1]))) for n in places]
    cuts = [0, *sorted(choose.sample(range(1, len(letters)), choose.randint(0, 7))), len(letters)]
    read = reading(" ".join(letters[start:stop] for start, stop in pairwise(cuts)))
    [line] = corrected(read, document_of(strokes_of(" ".join(words))), corrections).lines
    assert [word.text for word in line.words if word.confidence == 1] == [each.text for each in corrections]
    assert [n for word in line.words for n in word.strokes] == list(range(len(letters)))


def test_ink_that_is_now_taken_for_a_drawing_keeps_its_word_unless_it_is_struck_out():
    document, correction = (
        document_of(strokes_of("go") + strokes_of("boat", top=30)),
        Correction("ferry", (2, 3, 4, 5)),
    )
    for kind, text in {"drawing": "go\nferry", "struck_out": "go"}.items():
        read = replace(reading("go"), drawings=(Drawing(kind, 0, (0, 30, 40, 40), correction.strokes),))
        result = corrected(read, document, [correction])
        assert result.text == text == "\n".join(block.text for block in result.blocks)
        assert len(result.drawings) == (kind == "struck_out")


def test_words_stay_in_their_cells():
    read = reading("red boat two", cells=(("red boat", "two"),))
    corrections = [Correction("", (0, 1, 2)), Correction("New Delhi", (7, 8, 9))]
    assert corrected(read, document_of(strokes_of("red boat two")), corrections).blocks[0].cells == (
        ("boat", "New Delhi"),
    )


def anchored(document, text, strokes):
    return Anchored(text, 0, list(map(Anchors(document).of, strokes)))


def test_a_stored_correction_follows_its_ink_through_other_edits():
    ink, other = strokes_of("a boat. left"), strokes_of("new", seed=1, top=30)
    entry = anchored(document_of(ink), "ferry.", range(1, 6))

    def found(*pages):
        return [list(each.strokes) for each in located(document_of(*pages), [entry])]

    assert found(ink[1:]) == [[0, 1, 2, 3, 4]]
    assert found(other, ink) == [[4, 5, 6, 7, 8]]
    assert found([(stroke + [31.7, 250]).round(2) for stroke in ink]) == [[1, 2, 3, 4, 5]]  # noqa: RUF005
    assert found([stroke + 40 for stroke in ink] + ink) == [[11, 12, 13, 14, 15]]  # a copy comes first
    assert found(ink[:5] + ink[6:]) == [[1, 2, 3, 4]]  # the dot is erased
    assert found(ink[:2] + ink[3:]) == found(strokes_of("a boat. left", seed=2)) == []


def test_the_file_keeps_what_others_added_and_can_take_back_the_notes_own(tmp_path):
    ink, path = strokes_of("a boat left"), tmp_path / "note.corrections.json"
    document = replace(document_of(ink), corrections=(Correction("I", (0,)),))
    own, ferry, ship, lift = (
        anchored(document, text, strokes)
        for text, strokes in [
            ("I", [0]),
            ("ferry", range(1, 5)),
            ("ship", range(1, 5)),
            ("lift", range(5, 9)),
        ]
    )

    def texts(added, removed=(), shown=document):
        update(path, shown, added, removed)
        return [each.text for each in located(document, load(path))]

    assert texts([ferry]) == ["I", "ferry"]
    assert texts([lift], shown=document_of(ink[5:])) == ["I", "ferry", "lift"]
    assert texts([ship], [own]) == ["lift", "ship"]
    assert texts([own], [ship, lift]) == ["I"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "Upgrade pyhwr"),
        ({"format": "other"}, "not a file of corrections"),
        ({"corrections": [{"text": "a", "page": 0, "anchors": [[1, 2]]}]}, "correction 1 is damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_and_never_replaced(tmp_path, change, cause):
    content = json.dumps({"format": corrections_file.FORMAT, "version": 1, "corrections": []} | change)
    (path := tmp_path / "note.corrections.json").write_text(content)
    with pytest.raises(InputError, match=f"note.corrections.json: .*{cause}"):
        update(path, document_of(strokes_of("a")), [], [])
    assert path.read_text() == content


def test_a_file_of_version_1_opens(tmp_path):
    (path := tmp_path / "note.corrections.json").write_text(
        '{"format": "pyhwr corrections", "version": 1, "corrections": ['
        '{"text": "Zoë", "page": 0, "anchors": [[2, 0, 0, 4, 6, 0, 0, 2, 3]]}]}',
        encoding="utf-8",
    )
    assert located(document_of([[[0, 0], [4, 6]]]), load(path)) == [Correction("Zoë", (0,))]
