"""A page is read once, whoever asks, and nothing that happens to the cache changes an answer."""

import json
import os
import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from pyhwr import Recognizer, find
from pyhwr.apps.library import keys, store, workers
from pyhwr.apps.library.folders import notes_in
from pyhwr.apps.library.packing import pack, unpack
from pyhwr.apps.library.pages import PageWork
from pyhwr.reader import documents
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.result import Word, from_record
from tests.apps.notes import ink, typed, write_note

A, B, C = "we should", "the people", "meet again"
load_bundle = cache(documents.load_bundle)


@pytest.fixture(autouse=True)
def place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYHWR_CACHE", "true")
    monkeypatch.setenv("PYHWR_INDEX", "index")
    monkeypatch.setattr(documents, "load_bundle", load_bundle)


@pytest.fixture
def pages_read(monkeypatch):
    calls, read = [], DocumentReader.read_page
    monkeypatch.setattr(
        DocumentReader, "read_page", lambda self, *rest: calls.append(self) or read(self, *rest)
    )
    return calls


def note(name, *pages):
    return write_note(Path(name), *pages)


def rows(table):
    with closing(sqlite3.connect("index")) as connection:
        return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def test_text_exports_and_search_share_one_reading(pyhwr, pages_read):
    path = note("a.xopp", A, typed("Agenda"), B)
    record = json.loads(pyhwr("recognize", "--jobs=1", "--format=json", path).out)
    pyhwr("recognize", "--jobs=1", "-o", "a.pdf", path)
    hits = find("people", path, index="index")
    assert len(pages_read) == 2 and rows("lattices") == 0 and Path("index").stat().st_mode & 0o077 == 0
    assert hits == find("people", path, cache=False) != []
    assert from_record(record) == Recognizer().recognize(path)
    assert [block["text"] for block in record["typed"]] == ["Agenda"] and record["text"] == f"{A}\n{B}"


def test_only_a_changed_page_is_read_even_after_a_half_written_file(pyhwr, pages_read):
    pyhwr("recognize", "--jobs=1", path := note("a.xopp", A, B))
    path.write_text(path.read_text()[:200])
    pyhwr("recognize", path, ok=False)
    assert pyhwr("recognize", "--jobs=1", note("a.xopp", C, B)).out == f"{C}\n{B}\n"
    assert len(pages_read) == 3 and rows("results") == 2


def test_other_code_reads_again(pyhwr, pages_read, monkeypatch):
    pyhwr("recognize", path := note("a.xopp", A))
    monkeypatch.setattr(keys, "_of_pyhwr", lambda: b"another release")
    pyhwr("recognize", path)
    assert len(pages_read) == 2


def test_nothing_is_kept_without_the_cache_or_of_a_pipe(pyhwr):
    pyhwr("recognize", "--no-cache", path := note("a.xopp", A))
    assert not Path("index").exists()
    reader, writer = os.pipe()
    with os.fdopen(reader), os.fdopen(writer, "w") as stream:
        stream.write(path.read_text())
        stream.close()
        assert pyhwr("recognize", f"/dev/fd/{reader}").out == f"{A}\n"
    assert rows("notes") == rows("results") == rows("lattices") == 0


def test_a_file_of_terms_serves_the_notes_under_it():
    for name in ("M/a.xopp", "M/x/b.xopp", "M/x/y/c.xopp"):
        note(name, "<!-- -->")
    Path("M/x/pyhwr-words.txt").write_text("Zoé\r\nKaldi", "utf-16")
    Path("M/x/y/pyhwr-words.txt").write_text("numba")
    all_three = ("Zoé", "Kaldi", "numba")
    assert [listed.terms for listed in notes_in(["M"]).notes] == [(), all_three[:2], all_three]
    assert notes_in(["M/x/y/c.xopp"]).notes[0].terms == all_three
    Path("M/x/y/link.xopp").symlink_to("../b.xopp")
    assert [listed.terms for listed in notes_in(["M/x/y"], confined=True).notes] == [("numba",)]


def test_the_terms_reach_the_reader(pyhwr, monkeypatch):
    asked = []
    monkeypatch.setattr(DocumentReader, "with_words", lambda self, words: asked.append(words) or self)
    pyhwr("recognize", note("M/a.xopp", A))
    Path("M/pyhwr-words.txt").write_text("numba")
    pyhwr("recognize", "M")
    assert asked == [(), ("numba",)]


def test_a_lost_page_is_in_the_result_the_exit_code_and_every_later_search(pyhwr):
    path = note("a.xopp", A, '<stroke tool="pen" width="1">1 2 three 4</stroke>')
    for _ in range(2):
        outcome = pyhwr("recognize", "--format=json", path, ok=False)
        record = json.loads(outcome.out)
        assert (outcome.code, record["text"], [line["page"] for line in record["unread"]]) == (1, A, [1])
        found = pyhwr("search", "should", path, ok=False)
        assert found.code == 2 and A in found.out
        assert record["warnings"][0] in outcome.err and record["warnings"][0] in found.err
        pyhwr("recognize", "-o", "a.txt", path, ok=False)


def test_what_cannot_be_read_is_named_and_the_rest_is_done(pyhwr):
    note("M/tab\there.xopp", A)
    Path("M/broken").symlink_to("absent")
    outcome, found = pyhwr("recognize", "M", ok=False), pyhwr("search", "should", "M", ok=False)
    assert (outcome.code, outcome.out, found.code) == (1, f"{A}\n", 2)
    assert (
        "M/broken" in outcome.err
        and "M/broken" in found.err
        and found.out.startswith("M/tab\\there.xopp:1:1:")
    )


@pytest.mark.skipif(not workers.can_fork(), reason="the patch reaches only a forked worker")
def test_several_jobs_give_the_same_and_a_dead_one_fails_only_its_note(pyhwr, monkeypatch):
    monkeypatch.setattr(workers, "can_fork", lambda: True)  # other tests may have left threads
    for name, pages in {"a": (A, B, A), "b": (ink(C, A),), "c": (C, B), "d": (ink(B, C),)}.items():
        note(f"M/{name}.xopp", *pages)
    command = "recognize", "--no-cache", "--format=json", "M"
    alone = pyhwr(*command, "--jobs=1").out
    assert pyhwr(*command, "--jobs=3").out == alone
    do, deadly = PageWork.do, ink(C, A).count("<stroke")
    monkeypatch.setattr(
        PageWork,
        "do",
        lambda self, job, *rest: os._exit(9) if job.page.ink.num_strokes == deadly else do(self, job, *rest),
    )
    outcome = pyhwr(*command, "--jobs=2", ok=False)
    assert outcome.out.splitlines() == [row for row in alone.splitlines() if "b.xopp" not in row]
    assert "M/b.xopp: the process" in outcome.err


def test_a_busy_index_is_still_read(pyhwr, pages_read, monkeypatch):
    monkeypatch.setattr(store, "_WAIT_TO_WRITE", 0)
    pyhwr("search", "should", note("M/b.xopp", A))
    note("M/a.xopp", B)
    with closing(sqlite3.connect("index", isolation_level=None)) as other:
        other.execute("BEGIN")
        other.execute("SELECT * FROM notes").fetchall()
        assert A in pyhwr("search", "--jobs=1", "should", "M").out
    assert len(pages_read) == 2


def test_the_cache_is_bounded_and_gives_up_lattices_first(monkeypatch):
    monkeypatch.setattr(store, "MAX_BYTES", 2**18)
    with closing(store.Store("index")) as kept:
        for number in range(100):
            kept.put("results", bytes([number]), bytes(1000))
            kept.put("lattices", bytes([number]), bytes(20_000))
        assert len(kept.keys("results")) == 100 and bytes([99]) in kept.keys("lattices")
        for number in range(100, 200):
            kept.put("results", bytes([number]), bytes(9000))
        assert bytes([199]) in kept.keys("results") and Path("index").stat().st_size <= 2**18


def test_what_an_earlier_release_indexed_is_dropped():
    Path("search-1.sqlite").write_text("the text of private notes")
    store.Store(".").close()
    store.Store("index").close()
    with closing(sqlite3.connect("index")) as connection:
        connection.executescript("PRAGMA user_version = 1; CREATE TABLE pages (private_text)")
    store.Store("index").close()
    assert not Path("search-1.sqlite").exists() and b"private_text" not in Path("index").read_bytes()


def test_packing_keeps_records_and_arrays_and_builds_nothing_else():
    word, array = unpack(pack([Word("a", 0.5, (1, 2, 3, 4), (5,)), np.eye(2, dtype=np.int32)]))
    assert word == Word("a", 0.5, (1, 2, 3, 4), (5,)) and array.tolist() == [[1, 0], [0, 1]]
    with pytest.raises(TypeError):
        unpack(pack({"kind": ["pyhwr.base.files", "write_text"], "fields": {}}))


def test_json_of_an_earlier_release_opens():
    line = {"text": "a", "words": [], "alternatives": [], "page": 0}
    result = from_record({"version": 1, "file": "a", "text": "a", "lines": [line]})
    assert (result.text, result.lines[0].language, result.typed) == ("a", "", ())
