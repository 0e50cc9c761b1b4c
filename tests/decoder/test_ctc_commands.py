import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.decoder.ctc.labels import read_labels
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import write_table
from tests.decoder.test_ctc import LETTERS, language_model, spikes

UNSURE = ("c", {"a": 0.3, "o": 0.7}, "t")
LINES = {"b": spikes(*"the ", *UNSURE, *" , zoe"), "a": spikes(*"a ", *UNSURE), "empty": spikes("")}
WITH_LM = "b the cat , zoe\na a cot\nempty\n"
DECODE = "ctc-decode", "--labels=labels.json", "--lm=lm.arpa"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("labels.json").write_text(json.dumps(LETTERS))
    language_model(tmp_path, ["the cat sat", "a cot stood", "the cat ran"] * 3, 3)
    write_scores(LINES)


def write_scores(lines):
    with write_table("ark:scores", MATRIX) as write:
        for key, scores in lines.items():
            write(key, scores)


def test_tables_and_numpy_files_give_the_same_text(pyhwr):
    assert pyhwr(*DECODE, "ark:scores", "-").out == WITH_LM
    assert pyhwr(*DECODE[:2], "ark:scores", "-").out == WITH_LM.replace("cat", "cot")
    Path("my scores").mkdir()
    for key, scores in LINES.items():
        np.save(f"my scores/{key}.npy", scores[None].astype(np.float16))
    np.savez("all.npz", **LINES)
    assert pyhwr(*DECODE, *(f"my scores/{key}.npy" for key in LINES), "-").out == WITH_LM
    assert pyhwr(*DECODE, "all.npz", "-").out == WITH_LM
    assert sorted(pyhwr(*DECODE, "my scores", "-").out.splitlines()) == sorted(WITH_LM.splitlines())


def test_lists_times_and_confidences(pyhwr):
    assert "a-1 a cot\na-2 a cat\n" in pyhwr(*DECODE, "--nbest=2", "ark:scores", "-").out
    printed = pyhwr(*DECODE[:2], "--format=json", "--ctm=ctm", "--frame-shift=0.02", "ark:scores", "-").out
    assert json.loads(printed.splitlines()[1])["words"] == [
        {"text": "a", "start": 0, "stop": 1, "confidence": pytest.approx(1, abs=0.01)},
        {"text": "cot", "start": 4, "stop": 9, "confidence": pytest.approx(0.7, abs=0.01)},
    ]
    assert "a 1 0.080 0.100 cot 0.700\n" in Path("ctm").read_text()


@pytest.mark.parametrize("table", ["ark:lat.gz", "slf:lattices"])
def test_the_lattice_commands_take_its_lattices(pyhwr, table):
    assert (
        pyhwr(*DECODE, f"--lattices={table}", "--write-symbol-table=words.txt", "ark:scores", "-").out
        == WITH_LM
    )
    pyhwr("lattice-prune", "--beam=5", table, table := table.replace("lat", "pruned"))
    words, wanted = "--word-symbol-table=words.txt", {"b": "the cat , zoe", "a": "a cot", "empty": ""}
    for command in ("lattice-best-path", "lattice-mbr-decode"):
        pyhwr(command, words, table, "ark,t:best")
        assert read_keyed("best") == wanted
    assert " zoe " in pyhwr("lattice-to-ctm-conf", words, table, "-").out
    language_model(Path(), ["the cot", "a cat"] * 3)
    pyhwr("lattice-lmrescore", words, "--keep-graph-cost=false", table, "lm.arpa", "ark:rescored")
    assert pyhwr("lattice-to-text", "ark:rescored", "-").out.startswith("a a cat\nb the cot")


def test_tuning_finds_a_weight_that_mends_the_errors(pyhwr):
    Path("text").write_text(WITH_LM)
    log = pyhwr("ctc-tune", *DECODE[1:], "--lm-weight=0.02", "ark:scores", "text", "weights.conf").err
    assert "make 0 errors in 6; the given weights make 1" in log
    assert pyhwr(*DECODE, "--config=weights.conf", "ark:scores", "-").out == WITH_LM


def test_a_bad_line_is_named_and_nothing_is_written(pyhwr):
    write_scores(LINES | {"late": LINES["b"][:, 2:]})
    assert (
        "key late: the scores have 32 columns"
        in pyhwr(*DECODE, "--lattices=ark:lat", "ark:scores", "out", ok=False).err
    )
    assert not Path("out").exists() and not Path("lat").exists()


def test_a_cached_graph_follows_its_lm(pyhwr, monkeypatch, tmp_path):
    monkeypatch.setenv("PYHWR_CACHE", "true")
    monkeypatch.setenv("PYHWR_CACHE_DIR", str(tmp_path / "cache"))
    assert [pyhwr(*DECODE, "ark:scores", "-").out for _ in range(2)] == [WITH_LM] * 2
    assert len(list(Path("cache").glob("*.ctc-graph"))) == 1
    language_model(tmp_path, ["the cot", "a cat"] * 3)
    assert "a a cat" in pyhwr(*DECODE, "ark:scores", "-").out


@pytest.mark.parametrize("structure", ["probing", "trie"])
def test_a_kenlm_binary_file_gives_the_costs_of_its_arpa_file(pyhwr, structure):
    pytest.importorskip("kenlm")
    if not (program := os.environ.get("PYHWR_BUILD_BINARY")):
        pytest.skip("set PYHWR_BUILD_BINARY to kenlm's program build_binary")
    subprocess.run([program, structure, "lm.arpa", "lm.bin"], check=True, capture_output=True)
    arpa, binary = (
        [*map(json.loads, pyhwr(*DECODE[:2], lm, "--format=json", "ark:scores", "-").out.splitlines())]
        for lm in ("--lm=lm.arpa", "--lm=lm.bin")
    )
    assert [(line["text"], line["cost"]) for line in binary] == [
        (line["text"], pytest.approx(line["cost"], abs=0.01)) for line in arpa
    ]


@pytest.mark.parametrize(
    ("name", "content", "columns"),
    [
        ("labels.json", '["a", "|", " ", ""]', ("a", "|", " ", "")),
        ("vocab.json", '{"<s>": 1, "<pad>": 0, "E": 3, "|": 2, "<unk>": 4}', ("", "", " ", "E", "")),
        ("vocab.json", '\ufeff{"a": 0, "|": 1, "[UNK]": 2, "[PAD]": 3, "<": 4}', ("a", " ", "", "", "<")),
        (
            "tokens.txt",
            "<blk> 0\r\n<sos/eos> 1\r\n▁THE 2\r\nS 3\r\n▁ 4\r\n#0 5\r\n#1 6\r\n",
            ("", "", " THE", "S", " "),
        ),
        ("tokens.txt", "[\t2\n<blank>\t0\n\n  1\n#\t3\n", ("", " ", "[", "#")),
        ("labels", '["[PAD]", "the", "##s", "#"]', ("", " the", "s", " #")),
        ("labels.json", '["", "Ġthe", "s"]', ("", " the", "s")),
        ("labels.json", '["", "Ġ", "<space>"]', ("", "Ġ", " ")),
    ],
)
def test_labels_are_read_as_their_makers_write_them(name, content, columns):
    Path(name).write_bytes(content.encode())
    assert read_labels(name).columns == columns


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('["a", " "]', "no blank"),
        ('["", "a", ""]', "two blanks, in columns 0 and 2"),
        ('["", 1]', "not a string"),
        ('["", "a"', "not valid JSON"),
        ('{"<pad>": 0, "a": 2}', "0 to 1"),
        ('{"eng": {"<pad>": 0}}', "several vocabularies"),
        ('["", "th@@", "e"]', "end of a word"),
        ("<blk> 0\na 2\n", "number 1"),
        ("a\nb\n", "line 1"),
    ],
)
def test_unfit_labels_are_refused(content, cause):
    Path("labels").write_text(content)
    with pytest.raises(InputError, match=f"labels: .*{cause}"):
        read_labels("labels")


def test_another_programs_scores(pyhwr, samples):
    signs = " !\"#&'()*+,-./0123456789:;?"
    letters = "".join(map(chr, [*range(65, 91), *range(97, 123)]))
    Path("labels.json").write_text(json.dumps([*signs, *letters, ""]))
    for name in ("line", "word"):
        np.save(name, np.loadtxt(samples / f"ctc/{name}_logits.csv", delimiter=";", usecols=range(80)))
    plain = pyhwr(*DECODE[:2], "line.npy", "word.npy", "-").out
    assert plain == "line the fak friend of the fomly hae tC\nword aircrapt\n"
    assert (
        pyhwr(*DECODE[:2], f"--words={samples}/ctc/word_corpus.txt", "word.npy", "-").out == "word aircraft\n"
    )
    language_model(Path(), (samples / "ctc/line_corpus.txt").read_text().split())
    assert pyhwr(*DECODE, "line.npy", "-").out.startswith("line the fake friend of the family, ")
