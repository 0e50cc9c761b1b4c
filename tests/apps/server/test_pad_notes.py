"""The pad's main promises, in Chromium and in Firefox: no ink and no correction is lost."""

import random
import shutil
from collections import Counter
from itertools import count

import pytest

from pyhwr import Recognizer
from pyhwr.ink.files.read import read_ink
from tests.apps.export.readers import poppler
from tests.apps.server.browser import PITCH, ChromiumPad, FirefoxPad, line
from tests.apps.server.conftest import Server


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def _tab(request, browsers):
    browser = browsers.get(request.param)
    return ChromiumPad(browser.new_page()) if request.param == "chromium" else FirefoxPad(browser)


@pytest.fixture
def server(readers):
    """Each has a port, and so a storage in the browser, of its own."""
    with Server(readers) as server:
        yield server


@pytest.fixture
def pad(_tab, server):
    yield _tab.open(server.url)
    _tab.goto("about:blank")


def words_in(pdf):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on PATH")
    return poppler("pdftotext", "-raw", pdf, "-").decode().split()


def comma_after(strokes):
    x, y = max(x for stroke in strokes for x, _ in stroke) + 7, PITCH - 3
    return [[x + 1, y - 2], [x + 1.5, y + 1], [x + 0.5, y + 4], [x - 2, y + 7]]


def test_the_note_returns_and_needs_no_server(pad, server, tmp_path):
    pad.touch(line("we go"), "mouse")  # Firefox's driver has no pen
    pad.shows("we go")
    pad.correct(1, "sail")
    pad.goto("about:blank")
    pad.open(server.url).shows("we sail")
    pad.js("async () => { await navigator.serviceWorker.ready; }")

    server.stop()
    pad.says("The server does not answer")
    pad.write(line("in the house", 2))
    pad.correct(0, "they")
    pad.reopen()
    assert (pad.text, pad.copied()[0]) == ("they sail", "they sail")
    pad.says("have not been read yet")
    assert Recognizer().recognize(pad.saved("#save-inkml", tmp_path)).text == "they sail\nin the house"

    server.start()
    pad.shows("they sail in the house")
    pad.until(lambda: pad.texts("#notices p"), [])


def test_a_correction_belongs_to_its_ink(pad, tmp_path):
    pad.write(strokes := line("we took the boat"))
    pad.shows("we took the boat")
    pad.correct(3, "New Delhi <b>&")
    pad.write([comma := comma_after(strokes)])
    pad.until(lambda: pad.is_read() and pad.text[:-1], "we took the New Delhi <b>&")
    text = pad.text
    assert text[-1] in ",."
    assert words_in(pad.saved("#save-pdf", tmp_path)) == text.split()
    pad.erase([[comma[2][0] + 7, comma[2][1]]])
    pad.shows(text[:-1])

    pad.erase([max(point for stroke in strokes if len(stroke) > 20 for point in stroke)])
    pad.says("The correction “New Delhi <b>&” went with its ink")
    pad.until(lambda: pad.is_read() and "Delhi" not in pad.text)
    pad.click("#undo")
    pad.shows(text[:-1])


def test_saved_inkml_is_the_same_note_to_go_on_with(pad, tmp_path):
    pad.write(line("we took the boat"))
    pad.click("#add-page")
    pad.click("#add-page")
    pad.write(line("in the house"), page=2)
    pad.shows("we took the boat in the house")
    pad.correct(3, "ferry")
    pad.edit(0)
    pad.click("#remove-word")
    first = pad.saved("#save-inkml", tmp_path).read_bytes()
    pad.click("#new")
    pad.shows("")
    pad.drop(tmp_path / "note.inkml")
    pad.shows("took the ferry in the house")
    assert pad.saved("#save-inkml", tmp_path).read_bytes() == first
    pad.write(line("again"), page=1)
    pad.shows("took the ferry again in the house")


def test_real_handwriting_keeps_every_correction_through_a_lesson(pad, notes, tmp_path):
    def corrected(words):
        return sorted(word for word in words if word.startswith("#"))

    pad.drop(path := notes / "xopp/things_to_buy.xopp")
    pad.until(lambda: pad.count(".word") > 8 and pad.is_read())
    for place, text in enumerate(wanted := [f"#{place}" for place in range(5)]):
        pad.correct(place, text)
    pad.click("#teach")
    pad.until(lambda: pad.has_focus("#name"))
    pad.keys("Real")
    pad.click("#enrol")
    pad.says("read as Real’s hand", "#text")
    pad.reopen()
    pad.click("#new")
    pad.shows("")
    pad.drop(path)
    pad.until(lambda: pad.is_read() and sorted(pad.texts(".corrected")), wanted)

    shutil.copy(path, tmp_path)
    pad.saved("#save-corrections", tmp_path)
    assert corrected(Recognizer().recognize(tmp_path / path.name).text.split()) == wanted
    assert corrected(words_in(pad.saved("#save-pdf", tmp_path))) == wanted


def test_no_sequence_of_actions_loses_a_stroke_or_a_correction(pad, server, tmp_path):
    """The model is a list of states. Each has the word in each row of the paper, and its correction."""
    choose, words = random.Random(5), ["people", "should", "again", "house", "think"]
    history, future, is_up, taken = [{}], [], True, Counter()

    def press(button, before, after):
        """Each stroke of a written word is a step of its own."""
        for _ in range(sum(len(line(after[row][0])) for row in after.keys() - before.keys()) or 1):
            pad.js("(button) => document.querySelector(button).click()", button)

    def change(state):
        history.append(state)
        future.clear()

    pad.js("async () => { await navigator.serviceWorker.ready; }")
    for step in count():
        if len(taken) == 8 and taken.total() >= 24:
            break
        rows = history[-1]
        actions = ["write", "correct", "erase", "undo", "redo", "reload", "enrol", "server"]
        [action] = choose.choices(actions, [5, 6, 1, 2, 4, 1, 1, 1 if is_up else 4])
        shown = pad.texts(".word")
        if action == "write" and (free := sorted(set(range(1, 8)) - rows.keys())):
            row, word = choose.choice(free), choose.choice(words)
            pad.write(line(word, row))
            change(rows | {row: (word, None)})
        elif action == "erase" and rows:
            row = choose.choice(sorted(rows))
            pad.erase([(x, PITCH * row - y) for y in range(0, 40, 8) for x in (30, 300)])
            change({each: kept for each, kept in rows.items() if each != row})
        elif (
            action == "correct" and rows and shown == [fix or word for _, (word, fix) in sorted(rows.items())]
        ):
            pad.correct(
                place := choose.randrange(len(rows)), text := choose.choice(words).upper()[: 2 + step % 4]
            )
            change(rows | {(row := sorted(rows)[place]): (rows[row][0], text)})
        elif action == "undo" and len(history) > 1:
            future.append(history.pop())
            press("#undo", history[-1], rows)
        elif action == "redo" and future:
            history.append(future.pop())
            press("#redo", rows, history[-1])
        elif action == "reload":
            pad.reopen()
            history, future = [rows], []
        elif action == "enrol" and is_up:
            lines = [
                {"strokes": line(text), "text": text, "isChecked": True}
                for text in [" ".join(words[step % 3 :])]
            ]
            server.ask("keep-lesson", lesson=server.ask("lesson", writer="Synthetic", lines=lines)["lesson"])
        elif action == "server":
            server.stop() if is_up else server.start()
            is_up = not is_up
        else:
            continue
        taken[action] += 1

        rows = sorted(history[-1].items())
        assert pad.strokes == sum(len(line(word)) for _, (word, _) in rows), (step, action)
        assert sorted(pad.texts(".corrected")) == sorted(fix for _, (_, fix) in rows if fix), (step, action)
        if is_up:
            pad.shows(" ".join(fix or word for _, (word, fix) in rows))
    saved = read_ink(pad.saved("#save-inkml", tmp_path))
    assert saved.pages[0].ink.num_strokes == pad.strokes
    assert sorted(each.text for each in saved.corrections) == sorted(pad.texts(".corrected"))
