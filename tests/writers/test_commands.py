import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.data.ink_dir import write_ink_dir
from pyhwr.formats.keyed import read_keyed
from pyhwr.hmm.adapt import TranscribedLine, gather
from pyhwr.hmm.model_file import load_model, save_model
from pyhwr.ink.ink import Ink
from pyhwr.writers.enrol import features_for
from pyhwr.writers.profile import ProfileStore

DOT = Ink.from_strokes([[(0, 0, 0)]])


@pytest.fixture
def enrol(pyhwr, system, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYHWR_PROFILES", "my profiles")
    return lambda *arguments, ok=True: pyhwr("enrol", "--model", system.folder, *arguments, ok=ok)


@pytest.fixture
def store():
    return ProfileStore("my profiles")


@pytest.fixture
def room(enrol, write):
    """Ann and Bob are enrolled, and the data directory `new` holds more by them and by a stranger."""
    write_ink_dir(Path("old"), write("ann", 0, 8) + write("bob", 0, 8))
    write_ink_dir(Path("new"), [line for name in ("ann", "bob", "eve") for line in write(name, 8, 12)])
    enrol("old")


def save_page(path, lines, **notes):
    """The lines one below the other, in other units and without times."""
    strokes = [(s / 80 - [0, 9 * n]) * [1, -1] for n, line in enumerate(lines) for s in line.ink.strokes]
    page = {"strokes": [{"x": s[:, 0].tolist(), "y": s[:, 1].tolist()} for s in strokes]}
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(json.dumps({"y_axis": "down", **notes, **page}))


def rows(outcome):
    return [line.split("\t") for line in outcome.out.splitlines()[1:]]


def likelihood(model, lines):
    return gather(model, [TranscribedLine(features_for(model, x.ink), x.text) for x in lines]).log_likelihood


def test_identify_ranks_writers_and_calls_a_stranger_unknown(room, pyhwr, write):
    ann, bob, eve = rows(pyhwr("identify", "new"))
    assert [ann[2], ann[5], bob[2], bob[5], eve[5]] == ["ann", "known", "bob", "known", "unknown"]
    assert len(rows(pyhwr("identify", "--per-line=true", "new"))) == 12
    save_page("page.json", write("bob", 12, 15))
    first, second = rows(pyhwr("identify", "--top=5", "page.json"))
    assert first[:3] == ["page.json", "1", "bob"] and float(first[3]) > float(second[3])


def test_two_stages_decode_with_the_identified_writers_model(room, pyhwr, system):
    def decode(*options, model=system.folder, ok=True):
        arguments = model, system.folder / "graph", "new", "ark,t:lat"
        return pyhwr("latgen-writers", "--chosen=who", *options, *arguments, ok=ok)

    def lattices():
        return {block.split()[0]: block for block in Path("lat").read_text().strip().split("\n\n")}

    decode("--threshold=99")
    general = lattices()
    decode()
    assert {(k[:3], name) for k, name in read_keyed("who").items()} == {
        ("ann",) * 2,
        ("bob",) * 2,
        ("eve", ""),
    }
    assert {key[:3] for key, lattice in lattices().items() if lattice != general[key]} == {"ann", "bob"}
    decode("--nearest=true")
    assert all(read_keyed("who").values())


def test_a_profile_is_rebuilt_for_another_model_from_its_ink(room, enrol, store, system, write):
    emission = replace(system.model.emission, means=system.model.emission.means + 0.3)
    save_model(other := replace(system.model, emission=emission), "other.mdl")
    bob, new = store.get("bob"), write("bob", 8, 12)
    assert [line.text for line in bob.enrolled] == [line.text for line in write("bob", 0, 8)]
    enrol(
        "old",
        "--replace",
        "--model=other.mdl",
        "--background",
        system.folder / "background.mdl",
        f"--tau={bob.tau}",
    )
    afresh = likelihood(store.get("bob").apply(other), new)
    assert likelihood(bob.apply(other), new) == pytest.approx(afresh, abs=2)
    assert afresh > likelihood(other, new) + 100
    with pytest.raises(InputError, match="the profile of 'bob' was made for the model"):
        replace(bob, enrolled=()).apply(other)


def test_a_store_in_use_notices_a_deleted_profile(room, pyhwr, store, write):
    def chosen():
        profile = store.choose(line.ink for line in write("bob", 8, 12))
        return profile and profile.name

    assert chosen() == "bob"
    for name in ("bob", "ann"):
        pyhwr("remove-profile", name)
        assert chosen() is None


@pytest.mark.parametrize("options", [["--method=map"], ["--method=mllr"], [], ["--transcripts=false"]])
def test_adaptation_makes_new_lines_likelier(options, enrol, store, system, write):
    write_ink_dir(Path("data"), write("bob", 0, 8))
    enrol("data", "--graph", system.folder / "graph", *options)
    new = write("bob", 8, 12)
    assert likelihood(store.get("bob").apply(system.model), new) > likelihood(system.model, new) + 100


def test_transcripts_come_from_the_file_a_text_beside_it_or_a_table(enrol, store, write):
    lines = write("ann", 0, 3)
    texts = [line.text for line in lines]
    save_page("inside.json", lines, text="\n".join(texts), writer="Inside")
    save_page("beside/page.json", lines)
    Path("beside/page.txt").write_text("\r\n\r\n".join(texts), encoding="utf-16")
    save_page("table/page.json", lines)
    Path("table/list.csv").write_text("File;Text;Writer\n" + "".join(f"page;{t};Table\n" for t in texts))
    assert "Give --writer" in enrol("beside", ok=False).err
    assert "WARNING" not in enrol("beside", "--writer=Beside").err + enrol("inside.json", "table").err
    assert {name: p.lines for name, p in store.profiles.items()} == {"Beside": 3, "Inside": 3, "Table": 3}
    first, *others = (profile.adaptation.shifts for profile in store.profiles.values())
    assert first.any() and all(np.array_equal(first, other) for other in others)


def test_bad_lines_are_named_and_the_rest_is_used(enrol, store, write):
    lines = write("ann", 0, 7)
    lines[0], lines[1] = lines[0]._replace(ink=DOT), lines[1]._replace(text="We sold a boat at noon.")
    lines[2], lines[3] = lines[2]._replace(text="Café"), lines[3]._replace(text="")
    write_ink_dir(Path("data"), lines)
    Path("junk.inkml").write_text("<ink")
    log = enrol("data", "junk.inkml", ok=False).err
    for number, cause in enumerate(["too little ink", "does not fit", "'é'", "Give --graph"]):
        assert any(f"ann-0{number} is skipped" in line and cause in line for line in log.splitlines())
    assert "left out: junk.inkml" in log and store.get("ann").lines == 3


def test_a_failed_enrolment_leaves_the_old_profile_and_a_new_one_the_others(room, enrol, store, write):
    before = {path: path.read_bytes() for path in store.folder.iterdir()}
    write_ink_dir(Path("dots"), [line._replace(ink=DOT) for line in write("ann", 0, 2)])
    assert "too little ink" in enrol("dots", ok=False).err
    assert "none of them" in enrol("new", "--writer=zoe", ok=False).err
    enrol("new", "--writer=Eve")
    assert {path: path.read_bytes() for path in before} == before
    assert [(name, profile.lines) for name, profile in store.profiles.items()][2:] == [("Eve", 4)]


def test_a_name_is_any_text_and_never_a_path(enrol, pyhwr, write, tmp_path):
    write_ink_dir(Path("data"), write("ann", 0, 1))
    names = ["../../up", "a\tb\nc", "Zoe\u0308", "x" * 500, "李 $(rm) \x1b[0m", "\udcff"]
    for name in names:
        enrol("data", "--writer", name)
    assert {path.name for path in tmp_path.iterdir()} == {"data", "my profiles"}
    listed = [row[0] for row in rows(pyhwr("list-profiles"))]
    assert sorted(listed) == sorted(["../../up", "a b c", "Zoë", "x" * 500, r"李 $(rm) \x1b[0m", r"\udcff"])
    for name in listed:
        pyhwr("remove-profile", name.replace("Zoë", "ZOË"))
    assert not rows(pyhwr("list-profiles"))
    assert "has no profile of 'Zoë'" in pyhwr("remove-profile", "Zoë", ok=False).err
    assert "cannot be empty" in enrol("data", "--writer", " ", ok=False).err


def test_unsound_folders_of_profiles_are_refused_by_name(room, enrol, pyhwr, store, system):
    pyhwr("train-background", "--gaussians=4", f"scp:{system.folder}/train/ink.scp", "small.mdl")
    enrol("new", "--writer=eve", "--background=small.mdl")
    assert "'ann' and 'eve' were made with different" in pyhwr("identify", "new", ok=False).err
    copy = shutil.copy(next(store.folder.iterdir()), store.folder / "copy.profile")
    assert "copy.profile: holds the profile of" in pyhwr("list-profiles").err
    copy.write_bytes(copy.read_bytes()[:999])
    listed = pyhwr("list-profiles")
    assert "copy.profile: is damaged" in listed.err
    assert [row[0] for row in rows(listed)] == ["ann", "bob", "eve"]


def test_ink_that_says_nothing_gets_the_general_model(room, store):
    assert store.choose([DOT], nearest=True) is None


def test_a_second_enrolment_adds_and_only_an_option_replaces(enrol, store, write):
    def ann(*arguments):
        enrol(*arguments)
        profile = store.get("ann")
        return profile.name, profile.method, profile.tau, [line.text for line in profile.enrolled]

    lines = write("ann", 0, 5)
    texts = [line.text for line in lines]
    write_ink_dir(Path("first"), lines[:3])
    save_page("second.json", lines[2:], text="\n".join(texts[2:]))  # one line comes again, in other units
    assert ann("first", "--tau=7", "--method=map") == ("ann", "map", 7, texts[:3])
    assert ann("second.json", "--writer=ANN") == ("ann", "map", 7, texts)
    assert ann("second.json", "--writer=Ann", "--replace") == ("Ann", "mllr+map+weights", 2, texts[2:])
    enrol("first", "--no-keep-ink")
    assert "--replace" in enrol("first", ok=False).err and store.get("ann").lines == 5


def test_a_line_that_comes_again_never_loses_its_transcript(enrol, store, system, write):
    lines = write("ann", 0, 4)
    write_ink_dir(Path("data"), [*lines[:3], lines[3]._replace(text="")])
    enrol("data")
    write_ink_dir(Path("again"), [lines[0]._replace(text="→ " + lines[0].text), lines[1]])
    assert "no character '→'" in enrol("again").err
    profile = store.get("ann")
    assert [line.text for line in profile.enrolled] == [line.text for line in lines[:3]]
    assert [ink.num_strokes for ink in profile.untranscribed] == [lines[3].ink.num_strokes]


def test_profiles_are_private(room, store):
    assert {path.stat().st_mode & 0o077 for path in [store.folder, *store.folder.glob("*.profile")]} == {0}


def test_an_unreadable_file_is_named_and_fails_the_run_but_does_not_end_it(enrol, pyhwr, store, write):
    lines = write("ann", 0, 2)
    for name in ["a\tb\nc", "\udcff"]:
        save_page(f"notes/{name}.json", lines, text="\n".join(line.text for line in lines))
    Path("notes/log.txt").write_bytes(bytes(range(256)))
    enrol("notes", "--writer=ann")
    Path("notes/0.inkml").write_text("<ink")
    Path("notes/1.json").symlink_to("nowhere")
    outcomes = enrol("notes", "--writer=bob", ok=False), pyhwr("identify", "notes", ok=False)
    assert all(each.code == 1 and "0.inkml" in each.err and "1.json" in each.err for each in outcomes)
    assert store.get("bob").lines == 4
    assert [(row[0], len(row)) for row in rows(outcomes[1])] == [
        (r"notes/a\tb\nc.json", 6),
        (r"notes/\xff.json", 6),
    ]


def test_enrolment_searches_with_settings_that_suit_the_model(pyhwr, tmp_path, monkeypatch):
    def spy(model, background, graph, search):
        raise InputError(f"scale {search.acoustic_scale}, beam {search.beam}")

    monkeypatch.setattr("pyhwr.reader.enrolment.load_for_enrolment", spy)
    fixtures = Path(__file__).parents[1] / "fixtures"
    save_model(load_model(fixtures / "version1.hwr"), tmp_path / "network.mdl")
    for model, expected in [
        (fixtures / "version1.mdl", "scale 0.09, beam 7"),
        (tmp_path / "network.mdl", "scale 0.85, beam 7"),
        (fixtures / "version1.hwr", "scale 0.5, beam 7"),
    ]:
        assert expected in pyhwr("enrol", "--model", model, "--beam=7", "--profiles=p", "ink", ok=False).err
