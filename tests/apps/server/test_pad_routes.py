"""Lessons, expected words and the served folder, without a browser."""

import gzip
import json
import time
from dataclasses import replace

import pytest

from pyhwr import Recognizer
from pyhwr.apps.server.jobs import AbandonedError, Job
from pyhwr.apps.server.readers import Readers
from pyhwr.ink.contents import Attachment
from tests.apps.server.conftest import Server
from tests.apps.server.test_routes import strokes_of
from tests.reader.test_recognizer import LINES
from tests.recipes.corpus import write_xopp


def lesson(*texts, writer="Synthetic", is_checked=True):
    """A text may be a pair, of what is written and what is typed."""
    pairs = [(text, text) if isinstance(text, str) else text for text in texts]
    lines = [{"strokes": strokes_of(ink), "text": text, "isChecked": is_checked} for ink, text in pairs]
    return {"writer": writer, "lines": lines}


def teach(client, *texts, **options):
    """Why each line was refused."""
    answer = client.ask("lesson", **lesson(*texts, **options))
    if "lesson" in answer:
        client.ask("keep-lesson", lesson=answer["lesson"])
    return answer["refused"]


def texts_of(profile):
    return [line.text for line in profile.enrolled]


def test_lessons_only_add_and_keep_the_name_and_tau(client, profiles):
    assert not teach(client, *LINES, "it's there now")
    profiles.save(replace(profiles.get("Synthetic"), tau=7.0))
    refused = teach(
        client,
        (LINES[0], f"☃ {LINES[0]}"),
        ("it's there now", "it’s there now"),
        "there is nothing",
        writer="SYNTHETIC",
    )
    assert refused == {"0": "the model has no character '☃'."}
    assert not teach(client, (LINES[1], "we should meat again"), is_checked=False)  # a misreading
    profile = profiles.get("Synthetic")
    assert (profile.name, profile.tau) == ("Synthetic", 7)
    assert texts_of(profile) == [*LINES, "it's there now", "there is nothing"]
    assert client.send({"strokes": strokes_of(*LINES)})[1]["writer"] == "Synthetic"


def test_a_lesson_changes_nothing_until_it_is_kept_and_can_be_undone(client, profiles):
    overtaken = client.ask("lesson", **lesson(LINES[1]))["lesson"]
    assert client.ask("state")["writers"] == []
    teach(client, LINES[0])
    assert "has changed" in client.send({"lesson": overtaken}, "/pad/keep-lesson")[1]["error"]
    teach(client, LINES[1])
    client.ask("undo-lesson", writer="Synthetic")
    assert client.ask("state")["writers"] == [{"name": "Synthetic", "lines": 1, "canUndo": False}]
    teach(client, LINES[1], writer="Other")
    assert (
        "already" in client.send({"writer": "Other", "name": "synthetic"}, "/pad/rename-writer")[1]["error"]
    )
    client.ask("undo-lesson", writer="Other")
    client.ask("rename-writer", writer="Synthetic", name="Zoë")
    assert {name: texts_of(profile) for name, profile in profiles.profiles.items()} == {"Zoë": LINES[:1]}


def test_a_server_without_profiles_offers_no_lessons(readers):
    with Server(Readers(readers.base.for_writer(None))) as server:
        assert server.ask("state")["writers"] is None
        assert "--profiles" in server.send(lesson(*LINES), "/pad/lesson")[1]["error"]


def test_a_lesson_reports_its_progress_and_stops_when_abandoned(client):
    shares = []

    def watch():
        shares.append(job.share_done)
        job.is_abandoned = len(shares) == 12  # by then it is adapting

    with pytest.raises(AbandonedError):
        client.service.lessons.prepare(lesson(*LINES, "there is nothing", "it is late"), job := Job(watch))
    assert shares == sorted(set(shares)) and 0 < shares[0] < shares[-1] < 1


def test_a_corrected_word_is_expected_from_then_on(readers):
    def reader(*expected):
        while not (given := readers.get(None, expected))[1]:
            time.sleep(0.2)
        return given[0]

    assert reader("ferry", "→").lines is reader().lines  # known words need no new graph
    assert reader().unknown(["Okonkwo"]) and not reader("Mrs Okonkwo,").unknown(["Okonkwo"])


@pytest.fixture
def served(readers, tmp_path):
    (notes := tmp_path / "my notes" / "trips").mkdir(parents=True)
    write_xopp(notes / "plan.xopp", LINES)
    (notes / "todo.txt").write_text("buy milk")
    with Server(readers, notes.parent) as server:
        yield server


def test_a_correction_in_the_folder_reaches_recognize_and_search_and_leaves_the_note_alone(served):
    path = served.notes / "trips/plan.xopp"
    content, [row] = path.read_bytes(), served.ask("notes")
    [hit] = served.ask("search", query="people")["hits"]
    assert row["name"] == hit["name"] == "trips/plan.xopp"
    strokes = served.ask("note", key=hit["key"])["pages"][0]["strokes"]
    entry = {
        "text": "sailors",
        "page": 0,
        "anchors": [strokes[number]["anchor"] for number in hit["strokes"]],
    }
    served.ask("keep-corrections", key=row["key"], added=[entry], removed=[])
    assert served.ask("note", key=row["key"])["corrections"] == [
        {"text": "sailors", "strokes": hit["strokes"]}
    ]
    assert [served.ask("search", query=query)["count"] for query in ("sailors", "people")] == [1, 0]
    assert path.read_bytes() == content

    first = b'<layer><stroke tool="pen">9 800 900 800</stroke>'  # its app adds a stroke before all others
    path.write_bytes(gzip.decompress(content).replace(b"<layer>", first))
    assert Recognizer().recognize(path).text.startswith("the sailors think")
    served.ask("keep-corrections", key=row["key"], added=[], removed=[entry])
    assert sorted(file.name for file in path.parent.iterdir()) == ["plan.xopp", "todo.txt"]


def test_nothing_outside_the_folder_is_opened(served, tmp_path, monkeypatch):
    (outside := tmp_path / "outside").mkdir()
    write_xopp(outside / "diary.xopp", LINES)
    (outside / "slides.pdf").write_bytes(b"%PDF-1.4")
    (outside / "kept.json").write_text(
        kept := json.dumps({"format": "pyhwr corrections", "version": 1, "corrections": []})
    )
    (served.notes / "folder").symlink_to(outside)
    (served.notes / "file.xopp").symlink_to(outside / "diary.xopp")
    background = (
        f'<background type="pdf" domain="absolute" filename="{outside}/slides.pdf" pageno="1"/><layer>'
    )
    path = served.notes / "trips/plan.xopp"
    path.write_bytes(gzip.decompress(path.read_bytes()).replace(b"<layer>", background.encode()))
    monkeypatch.setattr(Attachment, "_from_disk", lambda _, path: pytest.fail(f"{path} was opened"))

    [row] = served.ask("notes")
    assert served.ask("search", query="people")["count"] == 1
    version = served.ask("note", key=row["key"])["version"]
    assert served.ask("pdf", version=version, text=[[]], name="plan").startswith(b"%PDF")
    assert served.send({"key": "../outside/diary.xopp"}, "/pad/note")[0] == 400
    path.with_name("plan.xopp.corrections.json").symlink_to(outside / "kept.json")
    assert served.send({"key": row["key"], "added": [], "removed": []}, "/pad/keep-corrections")[0] == 400
    assert (outside / "kept.json").read_text() == kept
