"""`recognize --output`, and `save`."""

import json
import os
import re
import shutil

import pytest

from pyhwr import InputError, Recognizer, save
from tests.apps.export.pages import Note
from tests.apps.export.readers import pdf_pages
from tests.reader.test_pages import house
from tests.reader.test_recognizer import page, write_csv

TEXT = "we should"


@pytest.fixture
def note(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my notes/old").mkdir(parents=True)
    return write_csv(tmp_path / "my notes/a.csv", page([TEXT])).relative_to(tmp_path)


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*") if path.is_file())


def test_the_command_and_python_write_the_same(pyhwr, note, tmp_path):
    result = Recognizer().recognize(note)
    for suffix in ("txt", "json", "md"):
        save(result, note, f"python.{suffix}")
    assert pyhwr("recognize", "--output=command.JSON", note).out == ""
    assert (tmp_path / "command.JSON").read_text() == (tmp_path / "python.json").read_text()
    assert json.loads((tmp_path / "python.json").read_text())["text"] == TEXT
    assert (tmp_path / "python.txt").read_text() == f"{TEXT}\n"
    assert re.fullmatch(
        f'---\nsource: "a.csv"\ndate: [-0-9]+\n---\n\n{TEXT}\n', (tmp_path / "python.md").read_text()
    )
    assert pyhwr("recognize", "--format=markdown", note, note).out == f"{TEXT}\n\n{TEXT}\n"
    pyhwr("recognize", "--format=text", "--output=not.pdf", note)
    assert (tmp_path / "not.pdf").read_text() == f"{TEXT}\n"


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler's tools are not on PATH")
def test_a_folder_gives_a_folder(pyhwr, note, tmp_path):
    folder = note.parent
    for name in ("A.txt", "old/b.2024.csv", ".hidden.csv"):
        shutil.copy(note, folder / name)
    (folder / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    for _ in range(2):
        assert "Left out 1 " in pyhwr("recognize", "--format=pdf", "--output", folder / "pdf", folder).err
        assert files_in(folder / "pdf") == ["A.pdf", "a.csv.pdf", "old/b.2024.pdf"]
    assert [text for text, _ in pdf_pages(folder / "pdf/A.pdf")[0][1]] == TEXT.split()


def test_a_bad_file_leaves_its_old_output_and_stops_no_other(pyhwr, note, tmp_path):
    (tmp_path / "bad.json").write_text("[[")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/bad.txt").write_text("old")
    assert "1 of 2 files" in pyhwr("recognize", "--output=out", "bad.json", note, ok=False).err
    assert {path.name: path.read_text() for path in (tmp_path / "out").glob("[!.]*")} == {
        "bad.txt": "old",
        "a.txt": f"{TEXT}\n",
    }


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_no_input_is_replaced(pyhwr, note, link):
    content = note.read_bytes()
    if link:
        link(note, "link")
    assert "among the inputs" in pyhwr("recognize", "--output", "link" if link else note, note, ok=False).err
    assert note.read_bytes() == content


def test_the_pdf_that_a_note_annotates_is_not_replaced(pyhwr, note):
    note.with_suffix(".pdf").write_text("%PDF the lecture")
    outcome = pyhwr("recognize", "--format=pdf", "--output", note.parent, note.parent)
    assert "a.pdf: is among the inputs" in outcome.err and note.with_suffix(".csv.pdf").exists()
    assert note.with_suffix(".pdf").read_text() == "%PDF the lecture"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--format=pdf", "x", "y"], "needs --output"),
        (["--output=all.pdf", "x", "y"], "need a folder"),
        (["--output=my notes/a.csv", "x", "y"], "need a folder"),
        (["my notes/old"], "holds no ink file"),
        (["--output=my notes/a.csv/b.txt", "my notes/a.csv"], "a.csv"),
    ],
)
def test_impossible_outputs_are_explained(pyhwr, note, arguments, message):
    assert message in pyhwr("recognize", *arguments, ok=False).err


def test_markdown_appears_with_all_its_drawings_or_not_at_all(tmp_path):
    note = Note().block("one").drawing(house(0, 0), room=14).block("two").drawing(house(0, 0), room=14)
    (tmp_path / "a-drawing-2.svg").mkdir()
    with pytest.raises(IsADirectoryError):
        save(note.result, note.strokes, tmp_path / "a.md")
    assert files_in(tmp_path) == []


def test_save_refuses_what_cannot_be_meant(tmp_path):
    note = Note().block("one two")
    ink = write_csv(tmp_path / "ink.txt", note.strokes)
    for arguments, message in [
        ((ink, ink), "among the inputs"),
        ((ink, tmp_path / "a.doc"), "formats"),
        ((ink, tmp_path / "a.pdf", "doc"), "formats"),
        ((note.strokes[:1], tmp_path / "a.pdf"), "lacks strokes"),
    ]:
        with pytest.raises(InputError, match=message):
            save(note.result, *arguments)
    assert files_in(tmp_path) == ["ink.txt"]


def test_the_sample_never_replaces_another_file(pyhwr, tmp_path):
    (mine := tmp_path / "mine.inkml").write_text("my note")
    assert "--overwrite" in pyhwr("sample", mine, ok=False).err and mine.read_text() == "my note"
    for _ in range(2):
        pyhwr("sample", tmp_path / "new.inkml")
    assert "bring the map" in pyhwr("recognize", tmp_path / "new.inkml").out
