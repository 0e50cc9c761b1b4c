"""Boards that two synthetic writers share, with the shipped models."""

import json
from itertools import islice
from pathlib import Path

import pytest

from pyhwr import InputError, Recognizer, find
from pyhwr.data.synthetic import sentences
from pyhwr.ink.synthetic import Hand, synthesize
from pyhwr.writers.profile import ProfileStore

TEXTS = list(islice((text for text in sentences() if 24 < len(text) < 40), 30))
HANDS = {
    "a": Hand(slant=-0.6, width=0.8, wobble=0.03, pen_lifts=0),
    "b": Hand(slant=0.25, width=1.25, wobble=0.08, pen_lifts=1),
}
TURNS = "aabbbaab"
LABELS = [f"Writer {1 + (turn == 'b')}" for turn in TURNS]


def board(turns=TURNS, first=0):
    lines = (synthesize(TEXTS[n], HANDS[turn], n) for n, turn in enumerate(turns, first))
    return [stroke - [0, 500 * row] for row, line in enumerate(lines) for stroke in line.strokes]


def save(name, *pages):
    pages = [{"strokes": [stroke.tolist() for stroke in page]} for page in pages]
    Path(name).write_text(json.dumps({"y_axis": "up", "pages": pages}))
    return name


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer(by_writer=True, language="en")


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def writers(result):
    return [line.writer for line in result.lines]


def test_labels_hold_over_the_pages_of_a_file(recognizer):
    result = recognizer.recognize(save("minutes.json", board(), board("bba", 8)))
    assert writers(result) == [*LABELS, "Writer 2", "Writer 2", "Writer 1"]


def test_one_writer_one_word_and_no_ink(recognizer):
    assert writers(recognizer.recognize(board("bbbbbb"), "up")) == ["Writer 1"] * 6
    assert writers(recognizer.recognize(synthesize("hello").strokes, "up")) == ["Writer 1"]
    assert writers(recognizer.recognize([], "up")) == []


def test_text_markdown_and_search_show_the_author(pyhwr):
    name = save("minutes.json", board())
    lines = pyhwr("recognize", "--by-writer", name).out.splitlines()
    assert [line.partition(": ")[0] for line in lines] == LABELS
    markdown = pyhwr("recognize", "--by-writer", "--format=markdown", name).out
    assert [line for line in markdown.splitlines() if line.startswith("**")] == [
        f"**Writer {number}:**" for number in (1, 2, 1, 2)
    ]
    phrase = " ".join(lines[2].split()[2:5])
    assert (2, "Writer 2") in [(hit.line, hit.writer) for hit in find(phrase, name, author="writer 2")]
    assert all(hit.line != 2 for hit in find(phrase, name, author="Writer 1"))


def test_a_found_writer_is_enrolled_by_name_and_a_damaged_profile_harms_nobody(pyhwr):
    name, enrol = save("minutes.json", board()), ["enrol", "--profiles=room", "--writer=Writer 1"]
    assert "written by Writer 1, Writer 2" in pyhwr(*enrol, "--found=Writer 3", name, ok=False).err
    pyhwr(*enrol, "--found=Writer 2", name)
    assert ProfileStore("room").get("Writer 1").lines == TURNS.count("b")
    Path("room/other.profile").write_bytes(b"PK")
    outcome = pyhwr("recognize", "--by-writer", "--profiles=room", save("next.json", board("aaabb", 10)))
    assert [line.partition(": ")[0] for line in outcome.out.splitlines()] == 3 * ["Writer 2"] + 2 * [
        "Writer 1"
    ]
    assert "other.profile" in outcome.err


def test_one_named_writer_excludes_finding_them():
    with pytest.raises(InputError, match="Choose one"):
        Recognizer(profiles="room", writer="Ann", by_writer=True)
