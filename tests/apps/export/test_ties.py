"""An export belongs to its note: what it replaces, where it goes, and when it is left alone."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import pikepdf
import pytest

from pyhwr import InputError, save
from pyhwr.apps.export.markdown import as_first_written
from tests.apps.export.pages import Note
from tests.apps.notes import on_pdf, texts_in, write_note
from tests.reader.test_pages import house

A, B, C = "we should", "the people", "meet again"


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    """It spares each test the reading of the same few pages."""
    folder = tmp_path_factory.mktemp("cache")
    return folder / "index", write_note(folder / "all.xopp", A, B, C)


@pytest.fixture
def export(pyhwr, index, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = "--cache", "--index", index[0], "--jobs=1"
    pyhwr("recognize", *options, index[1])

    def run(*arguments, form="markdown", output="W", ok=True):
        return pyhwr("recognize", *options, "--format", form, "-o", output, *arguments, ok=ok).err

    return run


def note(name, *pages, **options):
    return write_note(Path(name), *pages, **options)


def vault():
    return texts_in(Path("W"))


@pytest.mark.parametrize("form", ["text", "json", "markdown", "pdf"])
def test_a_named_output_is_replaced_only_by_its_own_note(export, form):
    one, other, output = note("one.xopp", A), note("other.xopp", B), Path("out")
    export(one, form=form, output=output)
    first = output.read_bytes()
    assert (
        "another note" in export(other, form=form, output=output, ok=False) and output.read_bytes() == first
    )
    export(note("one.xopp", C), form=form, output=output)
    assert output.read_bytes() != first
    output.write_bytes(edited := output.read_bytes() + b"mine")
    message = export(note("one.xopp", A), form=form, output=output, ok=False)
    assert "edited" in message and "--overwrite" in message and output.read_bytes() == edited
    export(one, "--overwrite", form=form, output=output)
    assert output.read_bytes() == first


def test_a_typed_note_stays_and_the_export_keeps_its_other_name(export):
    Path("W").mkdir()
    Path("W/trip.md").write_text("typed")
    assert "trip.xopp.md" in export(note("trip.xopp", A))
    assert vault() == {"trip.md": "typed", "trip.xopp.md": A}
    Path("W/trip.md").unlink()
    export(note("trip.xopp", B))
    assert vault() == {"trip.xopp.md": B}


def test_an_edited_export_stays_even_if_its_size_and_time_do_not_show_it(export):
    export(note("M/a.xopp", A).parent)
    status = Path("W/a.md").stat()
    Path("W/a.md").write_text(Path("W/a.md").read_text().replace("we", "he"))
    os.utime("W/a.md", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "edited" in export(note("M/a.xopp", B).parent)
    export(note("M/a.xopp", C).parent)
    assert vault() == {"a.md": "he should", "a.xopp.md": C}


def test_notes_of_one_name_keep_their_own_exports(export):
    maths, physics = note("M/Maths/Week.xopp", A), note("M/Physics/Week.xopp", B)
    export(maths.parent, physics.parent)
    export(note("M/Chemistry/Week.xopp", C).parent, maths.parent, physics.parent)
    export(note(physics, C))
    export("M", maths)
    assert vault() == {"Chemistry/Week.md": C, "Maths/Week.md": A, "Physics/Week.md": C}
    shutil.rmtree("W")
    for folder in ("M/Maths", "M/Physics", "M/Maths"):
        export(folder)
    assert vault() == {"Week.md": A, "Week.xopp.md": C}


def test_a_new_note_does_not_take_the_export_of_one_that_is_half_saved(export):
    export(note("M/List.xopp", A).parent)
    Path("M/List.xopp").write_text("<xournal><pa")
    note("M/List.xoj", B)
    export("M", "--prune", ok=False)
    assert vault() == {"List.md": A, "List.xoj.md": B}


def test_an_unchanged_export_is_not_written_again(export):
    export((path := note("M/a.xopp", A)).parent)
    before = Path("W/a.md").stat()
    os.utime(path, (0, 0))
    assert "up to date: 1" in export("M", "--no-cache")
    assert Path("W/a.md").stat().st_ino == before.st_ino
    Path("W/a.md").unlink()
    export("M")
    assert "date: 1970-01-01" in Path("W/a.md").read_text()


def test_an_export_follows_a_note_that_was_renamed_and_written_on(export):
    export(note("M/a.xopp", A).parent)
    Path("M/a.xopp").unlink()
    note("M/new/b.xopp", A, B)
    assert "gone" not in export("M")
    assert vault() == {"new/b.md": B} and 'source: "b.xopp"' in Path("W/new/b.md").read_text()


@pytest.mark.parametrize("moved", ["M", "W"])
def test_the_ties_outlast_a_move_of_either_folder(export, moved):
    note("M/other.xopp", B)
    export(note("M/a.xopp", A).parent)
    Path("deep").mkdir()
    notes, output = (f"deep/{name}" if name == moved else name for name in "MW")
    Path(moved).rename(f"deep/{moved}")
    export(note(f"{notes}/a.xopp", A, C), output=output)
    export(notes, "--prune", output=output)
    assert texts_in(Path(output)) == {"a.md": C, "other.md": B}


def test_a_deleted_notes_export_is_named_and_removed_on_request_unless_it_was_edited(export):
    gone = [note("M/a.xopp", A), note("M/b.xopp", B)]
    export(note("M/c.xopp", C).parent)
    for path in gone:
        path.unlink()
    Path("W/b.md").write_text("mine")
    message = export("M")
    assert "W/a.md" in message and "--prune" in message and "a.md" in vault()
    export("M", "--prune")
    assert vault() == {"b.md": "mine", "c.md": C} and "gone" not in export("M")


def test_exports_among_the_notes_are_passed_over_and_renewed(export):
    for form in ("json", "text", "pdf"):
        export(note("M/a.xopp", A).parent, form=form, output="M")
    assert "3 export by pyhwr" in export(note("M/a.xopp", B).parent, form="json", output="M")
    assert json.loads(Path("M/a.json").read_text())["text"] == B and len(list(Path("M").glob("[!.]*"))) == 4


@pytest.mark.parametrize("options", [[], ["--overwrite"]])
def test_an_export_that_a_later_note_annotates_is_never_replaced(export, options):
    export(note("M/a.xopp", A).parent, form="pdf")
    before = Path("W/a.pdf").read_bytes()
    note("M/z.xopp", B, background=on_pdf(Path("W/a.pdf").absolute()))
    assert "refers to it" in export(note("M/a.xopp", C).parent, *options, form="pdf")
    assert Path("W/a.pdf").read_bytes() == before and Path("W/a.xopp.pdf").exists()


def test_a_missing_background_fails_only_the_output_that_shows_it_and_never_gets_its_name(export):
    slides = note("slides.xopp", A, background=on_pdf("slides.pdf"))
    export(slides, output=".")
    for _ in range(2):
        assert "slides.pdf is missing" in export(slides, form="pdf", output=".", ok=False)
    assert [path.name for path in Path().glob("*.pdf")] == ["slides.xopp.pdf"]
    with pikepdf.new() as pdf:
        pdf.add_blank_page()
        pdf.save("slides.pdf")
    export(slides, form="pdf", output=".")
    with pikepdf.open("slides.xopp.pdf") as pdf:
        assert len(pdf.pages[0].Resources.XObject) == 1


def test_odd_and_long_names_get_exports(export):
    for name in ("n" * 250, "a\tb\nc", os.fsdecode(b"caf\xe9")):
        note(f"M/{name}.xopp", A)
    export("M")
    assert list(vault().values()) == [A] * 3 and "up to date: 3" in export("M")


def test_a_ledger_from_elsewhere_leads_nowhere_and_a_damaged_one_loses_nothing(export):
    export(note("M/a.xopp", A).parent)
    ledger = Path("W/.pyhwr-exports")
    shutil.copy("W/a.md", "mine.md")
    ledger.write_text(ledger.read_text().replace('"a.md"', '"../mine.md"').replace("a.xopp", "b.xopp") + "{[")
    export("M", "--prune")
    assert Path("mine.md").exists() and vault() == {"a.md": A} and "up to date" in export("M")
    ledger.write_text('{"version": 2}\n')
    assert "Upgrade" in export("M", ok=False)


def drawn():
    return Note().block("one two").drawing(house(0, 0), room=14)


def test_drawings_go_with_their_export_but_an_edited_one_is_not_replaced(tmp_path):
    before, after = drawn(), drawn()
    after.drawings.clear()
    save(before.result, before.strokes, tmp_path / "a.md")
    save(after.result, after.strokes, tmp_path / "a.md")
    assert list(texts_in(tmp_path)) == ["a.md"]
    (tmp_path / "a-drawing-1.svg").write_text("mine")
    with pytest.raises(InputError, match="overwrite=True"):
        save(before.result, before.strokes, tmp_path / "a.md")
    assert texts_in(tmp_path) == {"a.md": "one two", "a-drawing-1.svg": "mine"}


def test_other_strokes_are_another_note(tmp_path):
    first, other = Note().block("one"), Note(1).block("two")
    save(first.result, first.strokes, tmp_path / "a.txt")
    save(first.block("more").result, first.strokes, tmp_path / "a.txt")
    with pytest.raises(InputError, match="another note"):
        save(other.result, other.strokes, tmp_path / "a.txt")
    save(other.result, other.strokes, tmp_path / "a.txt", overwrite=True)
    assert texts_in(tmp_path) == {"a.txt": "two"}


def earlier_pdf(path, text):
    canvas = pytest.importorskip("reportlab.pdfgen.canvas").Canvas(str(path))
    canvas.setCreator("pyhwr")
    canvas.setTitle("")
    canvas.drawString(9, 9, text)
    canvas.save()


@pytest.mark.parametrize("suffix", ["txt", "json", "md", "pdf"])
@pytest.mark.parametrize("change", [None, "edited", "another note"])
def test_only_unedited_exports_of_earlier_releases_are_adopted(tmp_path, suffix, change):
    own, path = Note().block("the plan was modi-\nfied again"), tmp_path / f"a.{suffix}"
    old = (Note().block("buy milk, six eggs") if change == "another note" else own).result
    record = {"version": 1, "file": "", "text": old.text, "lines": old.lines}
    texts = {
        "txt": f"{old.text}\n",
        "md": as_first_written(old.blocks),
        "json": f"{json.dumps(record, default=vars)}\n",
    }
    if suffix == "pdf":
        earlier_pdf(path, " ".join(old.text.split()))
        path.write_bytes(path.read_bytes() + b"an update\n%%EOF\n" * (change == "edited"))
    else:
        path.write_text(texts[suffix].replace("plan", "plot", int(change == "edited")))
    if change:
        with pytest.raises(InputError, match="not known"):
            save(own.result, own.strokes, path)
    else:
        save(own.result, own.strokes, path)
        save(replace(own.result, lines=(), blocks=()), own.strokes, path)


def test_watching_keeps_an_export_up_to_date_and_waits_for_a_half_written_note(export, index):
    def wait_for(message):
        assert any(message in line for line in watcher.stderr)

    path = note("M/a.xopp", A)
    command = [
        sys.executable,
        "-m",
        "pyhwr",
        "recognize",
        "--watch",
        "--cache",
        "--index",
        index[0],
        "-o",
        "W",
        "M",
    ]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as watcher:
        guard = threading.Timer(120, watcher.kill)
        guard.start()
        try:
            wait_for("Watching")
            whole = note("whole.xopp", B, C).read_text()
            path.write_text(whole[: len(whole) * 3 // 4])
            wait_for("a.xopp")
            wait_for("Watching")
            assert vault() == {"a.txt": A}
            path.write_text(whole)
            wait_for("Watching")
            assert vault() == {"a.txt": C}
            watcher.send_signal(signal.SIGINT)
            assert "Traceback" not in watcher.stderr.read() and watcher.wait() != -signal.SIGKILL
        finally:
            guard.cancel()
            watcher.kill()
