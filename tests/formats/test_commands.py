from pathlib import Path

import numpy as np
import pytest

from pyhwr.formats.columns import ColumnStatistics


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("x").write_text("a [ 1 2 3\n 4 5 6 ]\nb [ 7 8 9 ]\n")


def numbers(outcome):
    return " ".join(outcome.out.split())


def test_one_object_between_plain_file_names(pyhwr):
    pyhwr("copy-feats", "x:2[1:1]", "one.mat")
    assert Path("one.mat").read_bytes().startswith(b"\0BFM ")
    assert numbers(pyhwr("copy-feats", "--binary=false", "one.mat", "-")) == "[ 4 5 6 ]"
    assert "offset is missing" in pyhwr("copy-feats", "x", "-", ok=False).err
    assert "ark:x" in pyhwr("copy-feats", "x", "ark:-", ok=False).err


@pytest.mark.parametrize("source", ["ark:x", "ark:cat x|", "scp:x.scp"])
def test_an_input_is_never_replaced(pyhwr, source):
    Path("x.scp").write_text("a x:2\n")
    before = Path("x").read_bytes()
    assert "among the inputs" in pyhwr("copy-feats", "--compress=true", source, "ark:x", ok=False).err
    assert Path("x").read_bytes() == before


def test_an_empty_table_is_a_failure(pyhwr):
    assert "no entries" in pyhwr("copy-feats", "ark:true |", "ark:out", ok=False).err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("command", "entry"), [("copy-vector", "a [ 1.5 2 ]"), ("copy-int-vector", "a 3 -4")]
)
def test_vectors_through_numpy(pyhwr, command, entry):
    pyhwr(command, f"ark:echo '{entry}' |", "npz:v.npz")
    assert numbers(pyhwr(command, "npz:v.npz", "ark,t:-")) == entry


def test_sizes(pyhwr):
    assert pyhwr("feat-to-dim", "ark:x", "-").out == "3\n"
    assert pyhwr("feat-to-dim", "ark:x", "ark,t:-").out == "a 3\nb 3\n"
    assert pyhwr("feat-to-len", "ark:x").out == "3\n"
    assert pyhwr("feat-to-len", "ark:x", "ark,t:-").out == "a 2\nb 1\n"


def test_the_summary_finds_nan_and_mixed_widths(pyhwr):
    report = pyhwr("feat-info", "ark:cat x; echo 'c [ nan ]'; echo 'd [ ]' |").out
    assert report.splitlines() == [
        "4 matrices, 4 rows (0 to 2 each)",
        "2 with 3 columns of float32",
        "1 with 1 columns of float32",
        "1 with NaN or infinity, first c",
    ]


def test_running_statistics_far_from_zero():
    values = np.random.default_rng(0).normal(1e6, 1e-3, (50, 2))
    values[3, 1] = np.nan
    statistics = ColumnStatistics(2)
    for part in np.split(values, [1, 20]):
        statistics.add(part)
    np.testing.assert_allclose(statistics.mean, np.nanmean(values, axis=0), rtol=1e-14)
    np.testing.assert_allclose(statistics.deviation, np.nanstd(values, axis=0), rtol=1e-5)


def test_select(pyhwr):
    assert numbers(pyhwr("select-feats", "2,0-1", "ark:x", "ark,t:-")) == "a [ 3 1 2 6 4 5 ] b [ 9 7 8 ]"
    assert "key a: has the columns 0 to 2" in pyhwr("select-feats", "3", "ark:x", "ark:y", ok=False).err
    assert "such as" in pyhwr("select-feats", "1:2", "ark:x", "ark:y", ok=False).err


def test_paste_in_any_order_and_count_what_is_left_out(pyhwr):
    Path("y").write_text("b [ 0 ]\nc [ 0 ]\na [ -1 ]\n")
    strict = pyhwr("paste-feats", "ark:x", "ark:y", "ark,t:-")
    assert numbers(strict) == "b [ 7 8 9 0 ]"
    assert all(part in strict.err for part in ("key a: the lengths [2, 1]", "key c: is missing", "Skipped 2"))
    loose = pyhwr("paste-feats", "--length-tolerance=1", "ark:y", "ark:x", "ark,t:-")
    assert numbers(loose) == "b [ 0 7 8 9 ] a [ -1 1 2 3 ]" and "missing from table 2" in loose.err
    pyhwr("paste-feats", "ark:x", "ark:y", ok=False)


@pytest.mark.parametrize("options", [[], ["--compress=true", "--checksum=true"], ["--sample-kind=10"]])
def test_to_htk_and_back(pyhwr, options):
    pyhwr("copy-feats-to-htk", *options, "--output-dir=h t k", "ark:x")
    Path("scp").write_text("a h t k/a.fea[1:1]\n")
    pyhwr("copy-feats", "--htk-in=true", "scp:scp", "npz:back.npz")
    np.testing.assert_allclose(np.load("back.npz")["a"], [[4, 5, 6]], atol=1e-4)


@pytest.mark.parametrize("key", ["../escape", "a"])
def test_htk_files_appear_all_or_none(pyhwr, key):
    pyhwr("copy-feats-to-htk", "--output-dir=htk", f"ark:cat x; echo '{key} [ 1 ]' |", ok=False)
    assert sorted(str(path) for path in Path().rglob("*")) == ["htk", "x"]


def test_symbols_and_ids(pyhwr):
    Path("words").write_text("<eps> 0\n<unk> 1\né 2\n")
    assert pyhwr("int2sym", "-f", "2-", "words", "printf '2 2 1\nb\n' |").out == "2 é <unk>\nb\n"
    assert pyhwr("int2sym", "-f", "2", "words", "echo a 2 2 |").out == "a é 2\n"
    assert (
        "line 1 (a): 7 is not in words" in pyhwr("int2sym", "-f", "2-", "words", "echo a 7 |", ok=False).err
    )
    mapped = pyhwr("sym2int", "--map-oov=<unk>", "-f", "2-", "words", "echo a é new |")
    assert mapped.out == "a 2 1\n" and "1 unknown" in mapped.err
    assert "--map-oov" in pyhwr("sym2int", "words", "echo new |", ok=False).err
    assert "counted from 1" in pyhwr("sym2int", "-f", "0", "words", "x", ok=False).err


def test_an_option_is_applied_or_refused(pyhwr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_text("k [ 0 0.3 \n 1 1 ]\n")
    rounded = pyhwr("copy-feats", "--compress=true", "--compression-method=7", "ark:in", "ark,t:-").out
    assert f"0 {76 / 255:.4f}"[:-1] in rounded
    assert "npz" in pyhwr("copy-feats", "--compress=true", "ark:in", "npz:out.npz", ok=False).err
    pyhwr("copy-feats", "--write-num-frames=ark,t:frames", "ark:in", "ark:out")
    assert (tmp_path / "frames").read_text() == "k 2\n"


def test_cmvn_and_deltas(pyhwr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_text("a [ 1 \n 3 ]\nb [ 5 \n 7 ]\nc [ 0 ]\n")
    (tmp_path / "spk2utt").write_text("w a b\n")
    (tmp_path / "utt2spk").write_text("a w\nb w\n")
    pyhwr("compute-cmvn-stats", "--spk2utt=spk2utt", "ark:in", "ark:stats")
    outcome = pyhwr("apply-cmvn", "--utt2spk=utt2spk", "ark:stats", "ark:in", "ark,t:-")
    assert " ".join(outcome.out.split()) == "a [ -3 -1 ] b [ 1 3 ]"
    assert "c is skipped" in outcome.err
    deltas = pyhwr("add-deltas", "--delta-order=1", "--delta-window=1", "ark:in", "ark,t:-").out
    assert " ".join(deltas.split()) == "a [ 1 1 3 1 ] b [ 5 1 7 1 ] c [ 0 0 ]"
