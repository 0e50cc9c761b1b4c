import csv
import gzip
import io
import json
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import pytest

from pyhwr.data.checks import validate
from pyhwr.data.splits import SETS
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import read_table
from pyhwr.ink.synthetic import synthesize

INK = synthesize("the quick fox")
ONE_LINE = [stroke * [1, -1] for stroke in INK.strokes]
TWO_LINES = ONE_LINE + [stroke + np.array([0, 2 * np.ptp(INK.xy[:, 1])]) for stroke in ONE_LINE]


def traces(strokes):
    return "".join(f"<trace>{','.join(f'{x} {y}' for x, y in stroke)}</trace>" for stroke in strokes)


def inkml(strokes=ONE_LINE, **notes):
    annotations = "".join(f'<annotation type="{k}">{escape(v)}</annotation>' for k, v in notes.items())
    return f"<ink>{annotations}{traces(strokes)}</ink>"


def as_json(strokes):
    return json.dumps([np.asarray(stroke).tolist() for stroke in strokes])


@pytest.fixture
def prepare(pyhwr, tmp_path):
    def run(files, *options, ok=True):
        for name, content in files.items():
            path = tmp_path / "my ink" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return pyhwr("prepare-ink-folder", *options, tmp_path / "my ink", tmp_path / "data", ok=ok)

    return run


def contents(data):
    """Set, file, writer and text of every line."""
    names, sources = read_keyed(data / "writers"), read_keyed(data / "sources")
    tables = {name: validate(data / name).tables for name in SETS}
    return [
        (name, sources[key], names[writer], tables[name]["text"][key])
        for name in SETS
        for key, writer in tables[name]["utt2spk"].items()
    ]


def test_writers_of_any_name_stay_in_one_set(prepare, tmp_path):
    writers = ["1", "13", "../up", "zoë d'arc; $(x)", "иван"]
    files = {
        f"{i}/line {j}.inkml": inkml(truth=f'ж < b & "{j}"', writer=w)
        for i, w in enumerate(writers)
        for j in "ab"
    }
    prepare(files)
    lines = contents(tmp_path / "data")
    assert len(lines) == 10 and {text for *_, text in lines} == {'ж < b & "a"', 'ж < b & "b"'}
    assert sorted(writer for _, writer in {(name, writer) for name, _, writer, _ in lines}) == sorted(writers)


def test_the_most_prolific_writer_is_trained_on(prepare, tmp_path):
    prepare({f"{n}.inkml": inkml(truth="a", writer=str(min(n, 2))) for n in range(25)})
    assert [name for name, *_ in contents(tmp_path / "data")] == ["train"] * 23 + ["valid", "test"]


@pytest.mark.parametrize(("separator", "encoding"), [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")])
def test_a_table_from_a_spreadsheet(prepare, tmp_path, separator, encoding):
    table = io.StringIO()
    csv.writer(table, delimiter=separator).writerows(
        [
            ["Our corpus"],
            ["Writer", "File Name", "TEXT"],
            ["Ann", "C:\\My Ink\\sub\\A.json", '"Café", she said;'],
            ["", "", ""],
            ["ann ", "b", "first\nsecond"],
            ["Bo", "c.inkml", "upper"],
            ["Bo", "c.inkml", "lower"],
        ]
    )
    ink = {
        "sub/a.json": as_json(ONE_LINE),
        "b.json": as_json(TWO_LINES),
        "c.inkml": inkml(TWO_LINES, truth="old"),
    }
    outcome = prepare({**ink, "list.csv": table.getvalue().encode(encoding), "photo.png": b"\x89PNG"})
    assert "needs 3 writers, and there are 2" in outcome.err and "0 files or rows left out" in outcome.err
    assert sorted(line[1:] for line in contents(tmp_path / "data")) == [
        ("b.json", "ann", "first"),
        ("b.json", "ann", "second"),
        ("c.inkml", "bo", "lower"),
        ("c.inkml", "bo", "upper"),
        ("sub/a.json", "ann", '"Café", she said;'),
    ]


def inks_by_text(data):
    texts = {key: text for name in SETS for key, text in read_keyed(data / name / "text").items()}
    return {texts[k]: m for name in SETS for k, m in read_table(f"scp:{data / name / 'ink.scp'}", MATRIX)}


def test_each_line_and_labelled_group_gets_its_own_ink(prepare, tmp_path):
    group = f'<traceGroup><annotation type="truth">word</annotation>{traces(ONE_LINE[:1])}</traceGroup>'
    prepare(
        {
            "a.inkml": inkml(TWO_LINES, truth="upper\nlower"),
            "b.inkml": f"<ink><trace>0 0</trace>{group}</ink>",
        }
    )
    inks = inks_by_text(tmp_path / "data")
    np.testing.assert_array_equal(inks["upper"][:, 1:], INK.xy)
    np.testing.assert_array_equal(inks["word"][:, 1:], INK.strokes[0])
    assert inks["lower"][:, 2].max() < INK.xy[:, 1].min()


def test_a_weak_guess_of_the_y_direction_follows_the_folder(prepare, tmp_path):
    files = {f"{n}.json": as_json(ONE_LINE) for n in range(8)} | {
        "tick.json": as_json([[[0, 0], [4, 1], [8, -0.1]]])
    }
    (tmp_path / "table").write_text("file,text\n" + "".join(f"{name},{name}\n" for name in files))
    prepare(files, f"--transcripts={tmp_path / 'table'}")
    assert inks_by_text(tmp_path / "data")["tick.json"][1, 2] == -1


def test_what_is_left_out_is_named_and_counted(prepare, tmp_path):
    bad = {
        "bare.inkml": inkml(),
        "cut.inkml": "<ink><trace>",
        "empty.inkml": inkml([], truth="a"),
        "garbled.inkml": inkml(truth="привет").encode("cp1251"),
        "hebrew.inkml": inkml(truth="שלום"),
        "longer.inkml": inkml(TWO_LINES, truth="one line"),
        "reserved.inkml": inkml(truth="a <s>"),
    }
    good = {f"{n}.inkml": inkml(truth="a") for n in range(3)}
    outcome = prepare({**good, **bad, "list.txt": "file\ttext\n../outside.inkml\ta\n"})
    assert "3 lines kept; 8 files or rows left out" in outcome.err
    listed = (tmp_path / "data/left_out").read_text()
    assert all(name in listed for name in [*bad, "outside.inkml"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (b"a.inkml,no header\n", "names the columns file, text and writer"),
        (b"file,text\na.inkml,one, two\n", "line 2: has more cells"),
        (b'file,text\na.inkml,"One" he said\n', "double the inner ones"),
        ("file,text\na.inkml,привет\n".encode("cp1251"), "unknown code page"),
    ],
)
def test_an_ambiguous_table_stops_the_run(prepare, tmp_path, table, message):
    assert message in prepare({"a.inkml": inkml(), "list.csv": table}, ok=False).err
    assert not (tmp_path / "data").exists()


def test_a_text_file_beside_the_ink_is_its_transcript(prepare, tmp_path):
    files = {"page.json": as_json(TWO_LINES), "page.txt": "upper\r\n\r\nlower".encode("utf-16")}
    outcome = prepare({**files, "b.inkml": inkml(truth="old"), "b.txt": "[new]"})
    assert sorted(text for *_, text in contents(tmp_path / "data")) == ["[new]", "lower", "upper"]
    assert "0 files or rows left out" in outcome.err


@pytest.mark.parametrize("tag", ["Tg_Truth", "label"])
def test_a_published_corpus_gives_the_data_of_plain_annotations(pyhwr, tmp_path, tag):
    def note(name, text, plain):
        if plain:
            return f'<annotation type="{"writer" if name == "Writer_ID" else "truth"}">{text}</annotation>'
        return f"<annotationXML>\n <Age>20</Age>\n <{name}>{text}</{name}>\n</annotationXML>"

    for plain in (True, False):
        (folder := tmp_path / f"ink {plain}").mkdir()
        for writer in "abc":
            groups = {f"Bản {writer}": ONE_LINE, f"upper {writer}\nlower {writer}": TWO_LINES}
            body = "".join(
                f"<traceGroup>{note(tag, text, plain)}{traces(s)}</traceGroup>" for text, s in groups.items()
            )
            (folder / f"{writer}.inkml").write_bytes(
                f"<ink>{note('Writer_ID', writer, plain)}{body}</ink>".encode()
            )
        pyhwr("prepare-ink-folder", folder, tmp_path / f"data {plain}")
    published, plain = tmp_path / "data False", tmp_path / "data True"
    assert (
        contents(published) == contents(plain) and len({writer for _, _, writer, _ in contents(plain)}) == 3
    )
    for name in SETS:
        assert (published / name / "ink.ark").read_bytes() == (plain / name / "ink.ark").read_bytes()
    np.testing.assert_array_equal(inks_by_text(published)["upper a"][:, 1:], INK.xy)


def test_a_binary_or_unreadable_file_does_not_end_the_run(prepare, tmp_path, monkeypatch):
    opener = Path.open

    def open_unless_locked(path, *arguments, **options):  # modes mean nothing to root
        if path.stem == "locked":
            raise PermissionError(13, "Permission denied", str(path))
        return opener(path, *arguments, **options)

    files = {f"{n}.inkml": inkml(truth="a") for n in range(3)} | {"log.txt": bytes(range(256))}
    prepare(files | {"locked.csv": "file,text", "cut.txt": gzip.compress(b"file,text")[:-9]})
    monkeypatch.setattr(Path, "open", open_unless_locked)
    said = prepare({}).err
    assert "3 lines kept" in said and "locked.csv: Permission denied" in said and "log.txt" not in said


def test_keys_and_sets_stay_when_a_training_file_goes(prepare, tmp_path):
    names = [f"{folder}/{name}.inkml" for folder in "abcd" for name in ("a b", "a_b", "ж", "я")]
    prepare({name: inkml(truth="a", writer=name[0]) for name in names})
    before = {name: read_keyed(tmp_path / "data" / name / "utt2spk") for name in SETS}
    assert sum(map(len, before.values())) == len(names)
    gone = min(before["train"])
    (tmp_path / "my ink" / read_keyed(tmp_path / "data/sources")[gone]).unlink()
    del before["train"][gone]
    prepare({})
    assert before == {name: read_keyed(tmp_path / "data" / name / "utt2spk") for name in SETS}
