import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhwr.data.directory import DataDir
from pyhwr.formats.keyed import read_keyed, write_keyed

KEYS = [f"{writer}-{line}" for writer in "abc" for line in range(4)]


def make(folder, keys=KEYS, front_end='{"name": "plain"}'):
    folder.mkdir()
    (folder / "x.ark").touch()
    tables = {
        "utt2spk": {key: key.replace("_", "-").split("-")[0] for key in keys},
        "text": {key: f"café {key}" for key in keys},
        "feats.scp": {key: f"{folder}/x.ark:{offset}" for offset, key in enumerate(keys)},
        "utt2num_frames": dict.fromkeys(keys, "10"),
    }
    DataDir(tables, front_end).write(folder)
    return folder


@pytest.fixture
def data(tmp_path):
    return make(tmp_path / "my data")


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.parametrize(
    ("file", "old", "new", "message", "lost"),
    [
        ("text", "a-1 café a-1\n", "", "a-1 is in utt2spk but not in text", ["a-1"]),
        ("text", "a-1 café", "a-0 café a-0\na-1 café", "a-0 occurs twice", []),
        ("text", "a-1 café", "a-0 tea\na-1 café", "a-0 occurs twice", ["a-0"]),
        ("text", "café b-2", "<s> b-2", "b-2 holds <s>", ["b-2"]),
        ("utt2spk", "a-0 a\na-1 a", "a-1 a\na-0 a", "a-0 follows a-1", []),
        ("utt2spk", "c-3 c", "c-3 c d", "needs one writer id", ["c-3"]),
        ("utt2num_frames", "a-0 10", "a-0 ten", "needs a number of frames", ["a-0"]),
        ("spk2utt", " a-2", "", "disagrees with utt2spk", []),
    ],
)
def test_each_fault_is_named_and_mended(pyhwr, data, file, old, new, message, lost):
    sound = DataDir.read(data)
    edit(data / file, old, new)
    assert message in pyhwr("validate-data-dir", data, ok=False).err
    said = pyhwr("fix-data-dir", data).err
    pyhwr("validate-data-dir", data)
    assert DataDir.read(data) == sound.subset(set(KEYS) - set(lost))
    assert all(f"dropped {key}" in said for key in lost)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_as_windows_saves_it(pyhwr, data, encoding):
    clean = (data / "text").read_bytes()
    saved = clean.decode().replace("\n", "\r\n\r\n").replace(" ", "\t", 1).encode(encoding)
    (data / "text").write_bytes(saved)
    assert "Kaldi needs plain UTF-8" in pyhwr("validate-data-dir", data).err
    pyhwr("fix-data-dir", data)
    assert (data / "text").read_bytes() == clean
    assert (data / ".backup/text").read_bytes() == saved


def test_writers_1_and_13_come_to_sort_both_ways(pyhwr, tmp_path):
    data = make(tmp_path / "data", ["1_2", "13_1"])
    assert "fixed width" in pyhwr("validate-data-dir", data, ok=False).err
    pyhwr("fix-data-dir", data)
    pyhwr("validate-data-dir", data)
    assert (data / "utt2spk").read_text() == "1-1_2 1\n13-13_1 13\n"
    assert read_keyed(data / "text")["13-13_1"] == "café 13_1"


def test_fixing_never_empties_a_directory(pyhwr, data):
    (data / "text").write_text("other words\n")
    assert "nothing was changed" in pyhwr("fix-data-dir", data, ok=False).err
    assert list(read_keyed(data / "utt2spk")) == KEYS


def test_missing_parts(pyhwr, data, tmp_path):
    assert "is not a data directory" in pyhwr("validate-data-dir", tmp_path, ok=False).err
    (data / "text").unlink()
    assert "--no-text" in pyhwr("validate-data-dir", data, ok=False).err
    pyhwr("validate-data-dir", "--no-text", data)
    (data / "x.ark").unlink()
    assert "x.ark, which is gone" in pyhwr("validate-data-dir", "--no-text", data, ok=False).err


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=40), st.integers(1, 40))
def test_shards_are_in_order_never_empty_and_even(frames, count):
    count = min(count, len(frames))
    rows = {f"{index:02}": str(length) for index, length in enumerate(frames)}
    shards = DataDir({"utt2spk": dict.fromkeys(rows, "w"), "utt2num_frames": rows}).shards(count)
    assert len(shards) == count and all(shard.keys for shard in shards)
    assert [key for shard in shards for key in shard.keys] == list(rows)
    assert all(sum(int(rows[key]) for key in s.keys) <= sum(frames) / count + max(frames) for s in shards)


def test_a_split_is_redone_only_when_its_source_changes(pyhwr, data):
    first = data / "split3/1/text"
    pyhwr("split-data-dir", data, 3)
    assert DataDir.read(first.parent) == DataDir.read(data).subset(KEYS[:4])
    inode = first.stat().st_ino
    pyhwr("split-data-dir", data, 3)
    assert first.stat().st_ino == inode
    edit(data / "text", "café", "tea")
    (data / "utt2num_frames").unlink()
    pyhwr("split-data-dir", data, 3)
    assert "tea" in first.read_text() and not (first.parent / "utt2num_frames").exists()
    first.unlink()
    pyhwr("split-data-dir", data, 3)
    assert first.exists()
    assert "Lower --nj" in pyhwr("split-data-dir", data, 13, ok=False).err


def test_subsets(pyhwr, data, tmp_path):
    target, listing = tmp_path / "subset", tmp_path / "list"
    pyhwr("subset-data-dir", data, 3, target)
    assert DataDir.read(target) == DataDir.read(data).subset(["a-2", "b-2", "c-2"])
    listing.write_text("c-1 more columns\na-0\nz-9\n")
    assert "z-9" in pyhwr("subset-data-dir", "--utt-list", listing, data, target).err
    assert DataDir.read(target).keys == ["a-0", "c-1"]
    listing.write_text("b\n")
    pyhwr("subset-data-dir", "--spk-list", listing, data, target)
    assert DataDir.read(target).keys == KEYS[4:8]
    for wrong, message in [
        ([data, target], "exactly one"),
        ([data, 13, target], "cannot take 13"),
        ([data, "few", target], "whole number"),
        ([data, 3, data], "is the source"),
        (["--utt-list", listing, data, target], "names nothing"),
    ]:
        assert message in pyhwr("subset-data-dir", *wrong, ok=False).err


def test_combining_undoes_a_split(pyhwr, data, tmp_path):
    pyhwr("split-data-dir", data, 2)
    pyhwr("combine-data-dirs", tmp_path / "all", data / "split2/2", data / "split2/1")
    assert DataDir.read(tmp_path / "all") == DataDir.read(data)


def test_combining_refuses_conflicts(pyhwr, data, tmp_path):
    other = make(tmp_path / "other", ["d-0"], '{"name": "other"}')
    assert "different front ends" in pyhwr("combine-data-dirs", tmp_path / "x", data, other, ok=False).err
    clash = make(tmp_path / "clash", ["a-0"])
    assert "a-0 has another value" in pyhwr("combine-data-dirs", tmp_path / "x", data, clash, ok=False).err
    assert not (tmp_path / "x").exists()


def add_kaldis_tables(data):
    recordings = {key: f"rec-{key[0]}{int(key[-1]) // 2}" for key in KEYS}
    write_keyed(data / "utt2dur", dict.fromkeys(KEYS, "0.1"))
    write_keyed(data / "cmvn.scp", {writer: f"cmvn.ark:{ord(writer)}" for writer in "abc"})
    write_keyed(data / "segments", {key: f"{recording} 0 1" for key, recording in recordings.items()})
    write_keyed(data / "wav.scp", dict.fromkeys(recordings.values(), "x.wav"))


def assert_in_step(folder):
    writers = read_keyed(folder / "utt2spk")
    assert list(read_keyed(folder / "utt2dur")) == list(read_keyed(folder / "segments")) == list(writers)
    assert set(read_keyed(folder / "cmvn.scp")) == set(writers.values())
    recordings = {row.split()[0] for row in read_keyed(folder / "segments").values()}
    assert set(read_keyed(folder / "wav.scp")) == recordings
    return list(writers)


def test_kaldis_tables_are_kept_in_step(pyhwr, data, tmp_path):
    add_kaldis_tables(data)
    pyhwr("split-data-dir", data, 3)
    pyhwr("subset-data-dir", data, 2, tmp_path / "two")
    pyhwr("combine-data-dirs", tmp_path / "joined", data / "split3/1", data / "split3/3")
    sizes = [len(assert_in_step(each)) for each in (data / "split3/2", tmp_path / "two", tmp_path / "joined")]
    assert sizes == [4, 2, 8]

    edit(data / "text", "a-1 café a-1\n", "")
    edit(data / "utt2dur", "b-0 0.1\n", "")
    edit(data / "cmvn.scp", "c cmvn.ark:99\n", "")
    pyhwr("fix-data-dir", data)
    assert assert_in_step(data) == ["a-0", "a-2", "a-3", "b-1", "b-2", "b-3"]
    assert (data / ".backup/cmvn.scp").exists()
    edit(data / "utt2dur", "a-0", "a-1")
    assert "utt2dur: is unsorted or out of step" in pyhwr("validate-data-dir", data).err


@pytest.mark.parametrize("space", ["\u00a0", "\u3000", "\u2009", "\x85"])
def test_odd_spaces_are_named_and_mended(pyhwr, data, space):
    edit(data / "text", "café b-1", f"café{space}b-1")
    assert f"b-1 holds the white space U+{ord(space):04X}" in pyhwr("validate-data-dir", data, ok=False).err
    pyhwr("fix-data-dir", data)
    assert read_keyed(data / "text")["b-1"] == "café b-1"


def test_no_backup_is_lost(pyhwr, data):
    original = (data / "text").read_text()
    edit(data / "utt2spk", "a-1 a\n", "")
    pyhwr("fix-data-dir", data)
    assert ".backup.2" in pyhwr("fix-data-dir", data).err
    assert (data / ".backup/text").read_text() == original != (data / ".backup.2/text").read_text()


def test_a_subset_of_features_that_were_written_again_is_refused(pyhwr, data, tmp_path):
    subset = tmp_path / "subset"
    pyhwr("subset-data-dir", data, 3, subset)
    pyhwr("split-data-dir", subset, 1)
    (data / "x.ark").write_text("other features")
    pyhwr("validate-data-dir", data)
    for command, *rest in (["validate-data-dir"], ["fix-data-dir"], ["split-data-dir", 1]):
        assert "feats.scp: is stale" in pyhwr(command, subset, *rest, ok=False).err
    pyhwr("subset-data-dir", data, 3, subset)
    pyhwr("validate-data-dir", subset)


def test_no_command_replaces_a_corpus(pyhwr, data, tmp_path):
    corpus = make(tmp_path / "corpus", ["z-0"])
    before = {path.name: path.read_bytes() for path in corpus.iterdir()}
    for command, cause in [
        (["combine-data-dirs", corpus, data], "--overwrite"),
        (["subset-data-dir", data, 2, corpus], "--overwrite"),
        (["combine-data-dirs", "--overwrite", corpus, corpus, data], "among the inputs"),
    ]:
        assert cause in pyhwr(*command, ok=False).err
        assert before == {path.name: path.read_bytes() for path in corpus.iterdir()}
    pyhwr("combine-data-dirs", "--overwrite", corpus, data)
    assert DataDir.read(corpus).keys == KEYS
