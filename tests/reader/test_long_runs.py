"""What a run tells of itself: its progress, and the lines that it could not read."""

import json
import sys

import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.synthetic import synthesize
from pyhwr.reader import line_reader

TEXTS = ["the people think that", "we should meet again", "there is nothing"]
LINES = [synthesize(text, seed=3) for text in TEXTS]


@pytest.fixture
def note(tmp_path):
    pitch = 1.5 * (LINES[0].xy[:, 1].max() - LINES[0].xy[:, 1].min())
    strokes = [s - line.xy.min(0) - [0, row * pitch] for row, line in enumerate(LINES) for s in line.strokes]
    path = tmp_path / "[note].json"
    path.write_text(json.dumps([stroke.tolist() for stroke in strokes]))
    return path


def test_an_unread_scored_is_in_the_result(pyhwr, note, monkeypatch):
    read_scored, calls = line_reader.read_scored, []

    def second_fails(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise InputError("no path fits it.")
        return read_scored(*arguments)

    monkeypatch.setattr(line_reader, "read_scored", second_fails)
    outcome = pyhwr("recognize", "--format=json", "--y-axis=up", note)
    record = json.loads(outcome.out)
    (unread,) = record["unread"]
    first = LINES[0].num_strokes
    assert record["text"].splitlines() == TEXTS[::2]
    assert unread["strokes"] == list(range(first, first + LINES[1].num_strokes))
    assert (unread["page"], unread["reason"]) == (0, "no path fits it.")
    assert "no path fits it." in outcome.err


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(pyhwr, note, monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("pyhwr.cli.progress.QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    outcome = pyhwr("recognize", note)
    assert outcome.out.splitlines() == TEXTS
    assert ("[note].json" in outcome.err and "%" in outcome.err) == terminal
