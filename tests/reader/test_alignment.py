import json
from pathlib import Path

import numpy as np
import pytest

from pyhwr.data.synthetic import synthetic_lines
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import write_keyed
from pyhwr.formats.tables import write_table
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.ink import Ink
from pyhwr.reader.alignment.cuts import character_of_rows
from pyhwr.reader.alignment.line import LineAligner
from tests.bench.alignment import set_line

WORDS = ["please", "bring", "the", "map"]
TEXT = " ".join(WORDS)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def words():
    """Synthetic ink of each word, and the height of the last."""
    inks = [next(iter(synthetic_lines([word]))).ink for word in WORDS]
    return inks, np.ptp(inks[-1].xy[:, 1])


def write_ink(name, *inks, timed=False):
    """The lines below each other, as JSON with y down. Point n is at 10n milliseconds."""
    strokes, count = [], 0
    for row, ink in enumerate(inks):
        for stroke in ink.strokes:
            xy = stroke * [1, -1] + [0, 2 * row * np.ptp(inks[0].xy[:, 1])]
            times = {"t": (10 * (count + np.arange(len(xy)))).tolist()} if timed else {}
            strokes.append({"x": xy[:, 0].tolist(), "y": xy[:, 1].tolist(), **times})
            count += len(xy)
    Path(name).write_text(json.dumps({"strokes": strokes}))


def aligned(pyhwr, text, *options, ok=True):
    Path("text.txt").write_text(text, encoding="utf-8")
    outcome = pyhwr("align", "--y-axis=down", "--text=text.txt", *options, "ink.json", ok=ok)
    return json.loads(outcome.out)["lines"] if ok else outcome


@pytest.mark.parametrize("gap", [0.6, 0.02])
def test_each_word_gets_its_own_strokes_and_each_point_one_character(pyhwr, words, gap):
    ink, truth = set_line(words[0], [gap * words[1]] * 4)
    write_ink("ink.json", ink)
    [line] = aligned(pyhwr, TEXT)
    wanted = [(word, np.unique(ink.stroke_of_point[truth == n]).tolist()) for n, word in enumerate(WORDS)]
    assert [(word["text"], word["strokes"]) for word in line["words"]] == wanted
    characters = [character for word in line["words"] for character in word["characters"]]
    assert "".join(character["text"] for character in characters) == "".join(WORDS)
    points = [
        np.concatenate(
            [ink.starts[run["stroke"]] + np.arange(run["start"], run["stop"]) for run in c["points"]]
        )
        for c in characters
    ]
    assert sorted(np.concatenate(points)) == list(range(len(ink.xy)))
    assert (np.diff([ink.xy[each, 0].mean() for each in points]) > 0).all()


def test_a_wrong_transcript_fits_worse_than_any_right_one(words):
    aligner, ink = LineAligner.load(None), set_line(words[0], [words[1]] * 4)[0]
    right = [aligner.align(ink, TEXT).fit, aligner.align(words[0][3], "map").fit]
    wrong = ["please bring the boat", "we should meet again", "a", "much too long a text for it " * 6]
    assert max(aligner.align(ink, text).fit for text in wrong) < min(right) <= 0


def test_a_page_is_written_back_with_its_groups_its_times_and_a_picture(pyhwr, words):
    first, second = (set_line(order, [words[1]] * 4)[0] for order in (words[0], words[0][::-1]))
    write_ink("ink.json", first, second, timed=True)
    text = f"{TEXT}\r\n\r\n{' '.join(WORDS[::-1])}\r\n"
    lines = aligned(pyhwr, text, "--inkml=out.inkml", "--ctm=out.ctm", "--plot=out.svg")
    assert lines[1]["strokes"] == list(range(first.num_strokes, 2 * first.num_strokes))
    document = read_ink("out.inkml")
    sizes = [(word, len(ink.xy)) for word, ink in zip(WORDS, words[0], strict=True)]
    assert [(label.text, len(label.points)) for label in document.labels] == sizes + sizes[::-1]
    row = f"ink 1 {sizes[0][1] / 100:.3f} {(sizes[1][1] - 1) / 100:.3f} bring"
    assert Path("out.ctm").read_text().splitlines()[1] == row
    assert "line 2: fit" in Path("out.svg").read_text()
    assert [line["text"] for line in json.loads(pyhwr("align", "out.inkml").out)["lines"]] == text.split(
        "\r\n"
    )[::2]


@pytest.mark.parametrize(
    ("text", "option", "cause"),
    [
        (
            "\nplease bring 中 map",
            "--characters",
            "line 2 of the transcript: the model has no character '中'",
        ),
        ("please bring\nthe map", "--characters", "1 lines and the transcript 2"),
        (" \n", "--characters", "empty"),
        (TEXT, "--ctm=out.ctm", "has no times"),
    ],
)
def test_what_cannot_be_aligned_is_named(pyhwr, words, text, option, cause):
    write_ink("ink.json", set_line(words[0], [words[1]] * 4)[0])
    outcome = aligned(pyhwr, text, option, ok=False)
    assert cause in outcome.err and "ink" in outcome.err and not outcome.out and not Path("out.ctm").exists()


def test_a_data_directory_keeps_its_keys_and_counts_what_it_skips(pyhwr, words):
    with write_table("ark,scp:data/ink.ark,data/ink.scp", MATRIX) as write:
        for key, ink in zip("abcd", [*words[0][:3], Ink.from_strokes([])], strict=True):
            write(key, ink.to_matrix())
    write_keyed("data/text", {"a": "please", "b": "中", "c": "the ,", "d": "map"})
    outcome = pyhwr("align", "--inkml=groups", "data")
    lines = json.loads(outcome.out)["lines"]
    assert [(line["key"], [word["text"] for word in line["words"]]) for line in lines] == [
        ("a", ["please"]),
        ("c", ["the", ","]),
    ]
    assert "b is skipped" in outcome.err and "skipped 2" in outcome.err and Path("groups/c.inkml").exists()


def test_cuts_move_to_pen_lifts_and_a_late_dot_goes_to_its_letter():
    # `in` in one stroke, `a` in another, and then the dot. The model has every cut two rows late.
    x = np.concatenate([np.linspace(0, 2, 20), [2.4] * 3, np.linspace(3, 4, 10), [2] * 12, [0.4] * 4])
    stroke = np.repeat([0, -1, 1, -1, 2], [20, 3, 10, 12, 4])
    found = character_of_rows(["in", "a"], np.array([[0, 9], [9, 22], [25, 49]]), x, stroke)
    assert found.tolist() == np.repeat([0, 1, -1, 2, -1, 0], [9, 11, 3, 10, 12, 4]).tolist()
