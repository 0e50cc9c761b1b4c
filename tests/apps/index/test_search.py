import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pypdfium2
import pytest

from pyhwr import Recognizer, find
from pyhwr.apps.index.spotting import Spotter
from pyhwr.ink.files.read import read_ink
from pyhwr.reader.anchors import Anchors
from pyhwr.reader.corrections_file import Anchored, update
from tests.apps.notes import typed, write_note
from tests.reader.test_pages import flat, paragraph, xournal

FIRST, SECOND = ["we should meet again", "with the fineliner"], ["the people think"]


def write(path, *pages):
    return xournal(path, *([flat(*paragraph(lines))] for lines in pages))


@pytest.fixture(scope="module")
def indexed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("indexed")
    (folder / "my notes").mkdir()
    write(folder / "my notes/a.xopp", SECOND, FIRST)
    find("meet", folder / "my notes", index=folder / "index")
    return folder


@pytest.fixture
def notes(indexed, tmp_path, monkeypatch):
    shutil.copytree(indexed, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYHWR_INDEX", "index")
    monkeypatch.setenv("PYHWR_CACHE", "true")
    return tmp_path / "my notes"


@pytest.fixture
def pages_read(monkeypatch):
    calls, index = [], Spotter.index
    monkeypatch.setattr(Spotter, "index", lambda *arguments: calls.append(1) or index(*arguments))
    return calls


def places(query, index="index", **options):
    return [(hit.page, hit.line) for hit in find(query, "my notes", index=index, **options)]


def test_it_answers_like_grep(pyhwr, notes):
    (notes / "scan.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    outcome = pyhwr("search", "MEET!", "my notes")
    file, page, line, score, text = outcome.out.split(":")
    assert (file, page, line, text) == ("my notes/a.xopp", "2", "1", " we should meet again\n")
    assert 0.5 < float(score) <= 1 and "1 not ink" in outcome.err
    assert pyhwr("search", "elephant", "my notes", ok=False).code == 1
    for arguments in [
        ("meet", "absent"),
        ("?!", "."),
        ("meet", ".", "--config=absent"),
        ("meet", ".", "--model=x"),
    ]:
        assert pyhwr("search", *arguments, ok=False).code == 2
    assert sorted(path.name for path in notes.iterdir()) == ["a.xopp", "scan.png"]


def test_a_phrase_runs_over_a_lines_end_and_has_the_ink_of_its_words(pyhwr, notes):
    (hit,) = map(json.loads, pyhwr("search", "--format=json", "again, with", notes).out.splitlines())
    _, first, second = Recognizer().recognize(notes / "a.xopp").lines
    words = first.words[-1], second.words[0]
    assert hit["boxes"] == [list(word.box) for word in words]
    assert hit["strokes"] == [number for word in words for number in word.strokes]
    assert places("with again") == []


def test_contractions_and_divided_words_are_found_whole(notes):
    write(notes / "a.xopp", ["they wouldn't meet the govern", "ment in the house"])
    assert places("wouldn't") == places("wouldnt") == places("government") == [(0, 0)]
    assert places("wouldn") == []


def test_an_unknown_word_is_found_and_one_that_looks_alike_is_not(notes):
    assert places("fineliner") == [(1, 1)]
    assert places("airliner") == []


def test_a_part_of_a_word_is_no_hit(notes):
    # Not `liner`, since `fine liner` is a fair reading of this ink.
    assert places("line") == places("gain") == places("thin") == []


def test_a_word_that_the_best_path_lacks_is_found(notes):
    result = Recognizer().recognize(notes / "a.xopp")
    others = {other.lower() for line in result.lines for word in line.words for other in word.alternatives}
    others = {other for other in others if other.isalpha()} - set(result.text.lower().split())
    found = [other for other in others if places(other, threshold=0)]
    assert found and not any(places(other, threshold=0.9) for other in found if other not in " ".join(FIRST))


@pytest.mark.parametrize("query", ['"meet', "meet*", "'; -- meet", "(meet)", "%meet_", "mëet"])
def test_a_query_is_only_text(notes, query):
    assert places(query) == [(1, 0)]
    assert places("meet OR people") == []


def test_only_new_pages_are_read_and_deleted_ones_are_forgotten(notes, pages_read, tmp_path):
    (notes / "a.xopp").rename(notes / "b.xopp")
    assert places("meet") == [(1, 0)] and not pages_read
    write(notes / "b.xopp", ["there is nothing"], SECOND, FIRST)
    assert places("meet") == [(2, 0)] and len(pages_read) == 1
    assert places("meet", words=["fineliner"]) == [(2, 0)] and len(pages_read) == 4
    assert b"nothing" in (tmp_path / "index").read_bytes()
    (notes / "b.xopp").unlink()
    assert places("meet") == [] and b"nothing" not in (tmp_path / "index").read_bytes()


def test_an_indexed_query_loads_no_model(notes):
    code = (
        "import sys, pyhwr; print(len(pyhwr.find('meet', 'my notes', index='index')), 'numpy' in sys.modules)"
    )
    # The notes were indexed in another folder, so the first search opens them again, but reads no page.
    for program in (code.replace("numpy", "numba"), code):
        assert subprocess.run([sys.executable, "-c", program], capture_output=True).stdout == b"1 False\n"


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_index_gives_the_right_answers(notes, tmp_path, seed):
    wanted, content = find("the", notes, index="index"), bytearray((tmp_path / "index").read_bytes())
    for place in np.random.default_rng(seed).integers(100, len(content), 300):
        content[place] ^= 0xFF
    (tmp_path / "index").write_bytes(content[: len(content) // 2] if seed == 0 else content)
    assert find("the", notes, index="index") == wanted and len(wanted) == 2


def test_another_programs_file_and_a_newer_index_are_left_alone(notes, tmp_path):
    (tmp_path / "essay").write_text("mine")
    with closing(sqlite3.connect(tmp_path / "index")) as connection:
        connection.execute("PRAGMA user_version = 99")
    for name in ("essay", "index"):
        before = (tmp_path / name).read_bytes()
        assert places("meet", name) == [(1, 0)] and (tmp_path / name).read_bytes() == before


def test_an_interrupted_search_keeps_what_it_read(notes, pages_read):
    def interrupt(done, total):
        if pages_read:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        places("meet", "new", progress=interrupt)
    assert places("meet", "new") == [(1, 0)] and len(pages_read) == 2


def test_two_searches_at_once_and_several_jobs_agree(pyhwr, notes, monkeypatch):
    wanted = pyhwr("search", "the", notes).out
    arguments = "search", "--index=new", "--jobs=2", "the", notes
    with subprocess.Popen(
        [sys.executable, "-m", "pyhwr", *arguments], stdout=subprocess.PIPE, text=True
    ) as other:
        assert pyhwr(*arguments).out == other.stdout.read() == wanted


def test_it_suggests_a_looser_search(pyhwr, notes):
    outcome = pyhwr("search", "fineli", "my notes", ok=False)
    assert (outcome.code, outcome.out) == (1, "") and "--prefix gives 1 hit" in outcome.err
    assert "with the fineliner" in pyhwr("search", "--prefix", "fineli", "my notes").out


def test_typed_text_is_found(notes):
    write_note(notes / "b.xopp", typed("Agenda for\nThursday"))
    [hit] = find("for thursday", notes, index="index")
    assert (hit.kind, hit.text, hit.strokes) == ("typed", "Agenda for\nThursday", ())


def test_hits_are_drawn_on_their_pages(pyhwr, notes):
    pyhwr("search", "--draw=hits.pdf", "meet", notes)
    [page] = pypdfium2.PdfDocument("hits.pdf")
    pixels, text = page.render().to_numpy().astype(int), page.get_textpage()
    rows, columns = np.nonzero(np.ptp(pixels[..., :3], axis=2) > 30)
    marked = columns.min(), len(pixels) - rows.max(), columns.max(), len(pixels) - rows.min()
    assert "meet" in text.get_text_bounded(*marked) and len(text.get_text_bounded(*marked)) < 9


def test_a_correction_is_honoured_by_text_and_search(pyhwr, notes):
    document, result = read_ink(notes / "a.xopp"), Recognizer().recognize(notes / "a.xopp")
    anchors = list(map(Anchors(document).of, result.lines[1].words[2].strokes))
    update(notes / "a.xopp.corrections.json", document, [Anchored("walk", 1, anchors)], [])
    for _ in range(2):
        assert places("should walk again") == [(1, 0)] and places("meet") == []
        assert "we should walk again" in pyhwr("recognize", notes).out
    assert "we should walk again" in Recognizer().recognize(notes / "a.xopp").text
