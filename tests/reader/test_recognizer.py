"""The shipped model, on synthetic ink that it never saw and on files from real devices."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pyhwr as package
from pyhwr.decoder.graph import build_graph
from pyhwr.features.normalize.order import timely_order
from pyhwr.hmm.model_file import SHIPPED
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import printed_character, synthesize
from pyhwr.reader import bundle
from pyhwr.reader.bundle import load_bundle
from pyhwr.scoring.errors import ErrorCounts, count_errors
from pyhwr.writers.profile import Profile, ProfileStore

FIXTURES = Path(__file__).parents[1] / "fixtures"
LINES = ["the people think that", "we should meet again"]


@pytest.fixture(scope="module")
def recognizer():
    return package.Recognizer()


def page(texts=LINES):
    """Strokes with y growing downward, as on a screen."""
    inks = [synthesize(text, seed=3) for text in texts]
    pitch = 1.5 * max(np.ptp(ink.xy[:, 1]) for ink in inks)
    return [
        (stroke - ink.xy.min(0)) * [1, -1] + [0, row * pitch]
        for row, ink in enumerate(inks)
        for stroke in ink.strokes
    ]


def printed(text, seed):
    rng, strokes, x = np.random.default_rng(seed), [], 0.0
    for character in text:
        if character == " ":
            x += 1.5
            continue
        ink = printed_character(character, rng)
        strokes += [stroke + np.array([x - ink.xy[:, 0].min(), 0]) for stroke in ink.strokes]
        x += np.ptp(ink.xy[:, 0]) + 0.3
    return strokes


def write_csv(path, strokes):
    rows = [f"{number},{x},{y}" for number, stroke in enumerate(strokes) for x, y in stroke]
    path.write_text("\n".join(["stroke,x,y", *rows]))
    return path


def test_the_model_fits_its_limit():
    assert SHIPPED.stat().st_size < 55e6  # the wheel has to stay under 60 MB


def test_the_model_writes_what_its_manual_lists():
    manual = (Path(__file__).parents[2] / "docs/model.md").read_text().partition("## How well")[0]
    listed = set("".join(re.findall(r"\| `([^`]+)` \|", manual)))
    letters = "äöüéèêëàâçîïôùûÿñáíóúãõìòđăơưấầẩẫậắằẳẵặếềểễệốồổỗộớờởỡợứừửữựảạẻẽẹỉĩịỏọủũụỳýỷỹỵ"
    assert len(listed) > 60
    assert {*map(chr, range(32, 127)), *listed, *letters, *letters.upper(), *"ßæœÆŒ"} == set(
        load_bundle().model.topology.characters
    )


CODES = ["in 1987", "3:45pm", "B12", "file_name.py", "info@example.org", "K"]


def cases(texts, misread):
    """`misread` says what the shipped model makes of some. A model that reads one takes it off the list."""
    marks = {
        text: [pytest.mark.xfail(strict=True, reason=f"read as {wrong}")] for text, wrong in misread.items()
    }
    return [pytest.param(text, marks=marks.get(text, [])) for text in texts]


MISREAD = {"3:45pm": "3:45 pm", "in 1987": "in 198T", "info@example.org": "infael example.org", "K": "κ"}


@pytest.mark.parametrize("text", cases([*CODES, "room 214 costs 35 dollars"], MISREAD))
def test_numbers_codes_and_single_characters_are_read(recognizer, text):
    assert recognizer.recognize(page([text])).text == text


MISREAD_IN_PRINT = {"3:45pm": "3:45 pm", "in 1987": "in 198T"}


@pytest.mark.parametrize("text", cases([*CODES, "in 1986", "room 214"], MISREAD_IN_PRINT))
def test_most_unsteady_copies_in_print_are_read(recognizer, text):
    """The model has seen no font."""
    readings = [recognizer.recognize(printed(text, seed), "up").text for seed in range(5)]
    assert readings.count(text) >= 3, readings


def test_words_have_their_strokes_and_boxes(recognizer):
    strokes = [np.zeros((0, 2)), *page()]
    result = recognizer.recognize(strokes)
    assert result.text == "\n".join(LINES)
    words = [word for line in result.lines for word in line.words]
    assert [word.text for word in words] == " ".join(LINES).split()
    assert [stroke for word in words for stroke in word.strokes] == list(range(1, len(strokes)))
    for word in words:
        xy = np.concatenate([strokes[stroke] for stroke in word.strokes])
        np.testing.assert_allclose(word.box, [*xy.min(axis=0), *xy.max(axis=0)])
        assert 0.5 < word.confidence <= 1
    assert all(line.text not in line.alternatives for line in result.lines)


@pytest.mark.parametrize(("scale", "shift"), [(1, 1e6), (0.001, 0), (1000, 0), ([1, -1], 0)])
def test_units_origin_and_direction_do_not_matter(recognizer, scale, shift):
    assert recognizer.recognize([stroke * scale + shift for stroke in page()]).text == "\n".join(LINES)


@pytest.mark.parametrize("strokes", [[], [[]], [[[1, 2]]], [[[0, 0], [9, 0]]], [[[np.nan, 1]]]])
def test_next_to_no_ink_gives_next_to_no_text(recognizer, strokes):
    assert len(recognizer.recognize(strokes).text) <= 2


def test_misshapen_strokes_are_named(recognizer):
    with pytest.raises(package.InputError, match="stroke 2 has shape"):
        recognizer.recognize([[[0, 0], [1, 1]], [1, 2, 3]])


def test_a_late_stroke_goes_back_to_its_place():
    bars = [[[x, 0], [x, 1]] for x in range(0, 30, 2)]
    order = timely_order(Ink.from_strokes([*bars[:3], [[0, 1.5]], *bars[3:], [[6.2, 1.5]]]))
    assert order.tolist() == [0, 1, 2, 3, 4, 16, *range(5, 16)]


def test_a_users_words_and_language_model_change_the_reading(pyhwr, recognizer, tmp_path):
    """Capital O and zero are one shape, so only the language decides."""
    ink = write_csv(tmp_path / "ink.csv", page(["take the BOX home"]))
    assert recognizer.recognize(ink).text == "take the BOX home"
    (tmp_path / "text").write_text("take the B0X home\n" * 3)
    pyhwr("lm-train", tmp_path / "text", tmp_path / "lm.arpa")
    assert pyhwr("recognize", "--lm", tmp_path / "lm.arpa", ink).out == "take the B0X home\n"

    ink = write_csv(tmp_path / "ink.csv", page(["ask Kl0x about it"]))
    assert recognizer.recognize(ink).text != "ask Kl0x about it"
    (tmp_path / "words").write_bytes("Kl0x\r\nZoř\r\n".encode("utf-16"))
    outcome = pyhwr("recognize", "--words", tmp_path / "words", ink)
    assert outcome.out == "ask Kl0x about it\n" and "cannot write ř" in outcome.err


def test_the_graph_is_built_once(tmp_path, monkeypatch):
    monkeypatch.setenv("PYHWR_CACHE_DIR", str(tmp_path))
    packed, built = load_bundle(FIXTURES / "version1.hwr"), []
    monkeypatch.setattr(bundle, "build_graph", lambda *given: built.append(1) or build_graph(*given))
    for phrases in ([], [], ["aa"], ["aa"], []):
        packed.decoder(phrases=phrases)
    assert len(built) == 2


def test_a_failed_file_stops_no_other_and_sets_the_exit_code(pyhwr, tmp_path):
    good, image = write_csv(tmp_path / "my notes.csv", page()), tmp_path / "scan.png"
    image.write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(50))
    outcome = pyhwr("recognize", "--format=json", image, tmp_path / "absent", good, ok=False)
    (record,) = map(json.loads, outcome.out.splitlines())
    assert (record["file"], record["text"]) == (str(good), "\n".join(LINES))
    assert record["lines"][0]["words"][1].keys() == {"text", "confidence", "box", "strokes", "alternatives"}
    assert all(part in outcome.err for part in ("scan.png", "InkML", "absent", "2 of 3"))


def test_a_writer_is_enrolled_and_then_identified(pyhwr, tmp_path):
    texts = [*LINES, "there is nothing in the house"]
    ink, profiles = write_csv(tmp_path / "page.csv", page(texts)), tmp_path / "profiles"
    ink.with_suffix(".txt").write_text("\n".join(texts))
    pyhwr("enrol", "--profiles", profiles, "--writer", "../Synthetic", ink)
    result = package.Recognizer(profiles=profiles).recognize(ink)
    assert (result.writer, result.text) == ("../Synthetic", "\n".join(texts))


def test_a_profile_of_the_first_release_identifies_its_writer_and_warns_once(tmp_path, caplog):
    ProfileStore(tmp_path).save(old := Profile.load(FIXTURES / "release1_english.profile"))
    recognizer = package.Recognizer(profiles=tmp_path)
    for _ in range(2):
        result = recognizer.recognize(page())
        assert (result.writer, result.text) == (old.name, "\n".join(LINES))
    assert caplog.text.count("Enrol the writer again to gain more") == 1


def test_it_reads_on_one_thread_and_leaves_the_callers_setting(recognizer):
    def threads():
        return min(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    with threadpool_limits(2):
        during = set()
        recognizer.recognize(page(), progress=lambda *_: during.add(threads()))
        assert (during, threads()) == ({1}, 2)


def test_it_needs_no_pytorch(tmp_path):
    code = "import sys, pyhwr; print(pyhwr.Recognizer().recognize(sys.argv[1]).text)"
    code += "; assert 'torch' not in sys.modules"
    ink = write_csv(tmp_path / "ink.csv", page())
    done = subprocess.run([sys.executable, "-c", code, ink], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == LINES


def test_real_devices(recognizer, samples):
    written = {
        "csv/onlinehtr_1_hello.csv": "hello",
        "csv/onlinehtr_2_the_sun.csv": "the sun",
        "csv/wacom_ink.csv": "ink",
        "inkml/ms_ink1.xml": "This is a test\nBlue",
        "xournal/onlinehtr_2024-01-20.xoj": "Hello World!",
        "json/iink_centralProcessingUnit.json": "central processing unit",
        "json/iink_hello-my-friend.json": "hello my friend\nhow are you?",
    }
    counts = [
        count_errors(text, recognizer.recognize(samples / "ink" / name).text)
        for name, text in written.items()
    ]
    assert sum(counts, ErrorCounts()).error_rate <= 0.08
