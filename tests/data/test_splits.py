from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhwr.base.errors import InputError
from pyhwr.data.directory import DataDir
from pyhwr.data.splits import SETS, Origin, SplitOptions, choose_sets

LINES = {f"{w}-{n}": Origin(f"writer {w}", f"{w}/Note {w}{n}.xopp") for w in "abcdefghij" for n in range(3)}


def writers(keys):
    return "".join(sorted({key[0] for key in keys}))


@given(
    st.lists(st.integers(1, 9), min_size=5, max_size=20), st.integers(0, 99), st.sampled_from([0, 2, 3, 5])
)
def test_every_line_is_in_one_set_and_no_test_writer_in_another(sizes, seed, folds):
    lines = {f"{w}-{n}": Origin(str(w)) for w, size in enumerate(sizes) for n in range(size)}
    sets = choose_sets(lines, SplitOptions(seed, folds))
    numbers = range(1, folds + 1) if folds else [""]
    for number in numbers:
        train, valid, test = (sets[f"{name}{number}"] for name in SETS)
        assert train and valid and test and sorted(train + valid + test) == sorted(lines)
        assert not {lines[key] for key in test} & {lines[key] for key in train + valid}
    assert not folds or sorted(key for number in numbers for key in sets[f"test{number}"]) == sorted(lines)


def test_the_seed_chooses_the_writers():
    splits = [choose_sets(LINES, SplitOptions(seed)) for seed in (0, 1, 2)]
    assert all(a != b for a, b in combinations(splits, 2)) and splits[1] == choose_sets(
        LINES, SplitOptions(1)
    )


@pytest.mark.parametrize(
    "rows",
    [
        ["a-0", "a-1", "a-2"],
        ["Writer A"],
        ["A\\note a0.xopp", "./a/Note a1", "Note a2.xopp"],
        ["Our test set", "file,words", "", '"Note a0",3', "Note a1\t4", "note a2;5"],
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_list_names_keys_writers_or_files(tmp_path, rows, encoding):
    (tmp_path / "test").write_bytes("\r\n".join(rows).encode(encoding))
    sets = choose_sets(LINES, SplitOptions(test_list=tmp_path / "test"))
    assert sets["test"] == ["a-0", "a-1", "a-2"] and (len(sets["valid"]), len(sets["train"])) == (3, 24)


def lists(folder, **contents):
    for name, content in contents.items():
        (folder / name).write_text(content)
    return {f"{name}_list": folder / name for name in contents}


def test_lines_in_no_list_are_counted(tmp_path, caplog):
    given = lists(tmp_path, train="writer a\nwriter b\nwriter z", valid="writer c", test="writer d")
    sets = choose_sets(LINES, SplitOptions(**given))
    assert [writers(sets[name]) for name in SETS] == ["ab", "c", "d"]
    assert "18 lines, such as e-0, are in no list" in caplog.text and "writer z" in caplog.text


@pytest.mark.parametrize(
    ("contents", "folds", "message"),
    [
        ({"test": "nobody"}, 0, "names no key, file or writer"),
        ({"train": "writer a", "test": "a-1"}, 0, "both name a/Note a1.xopp"),
        ({"test": "a-0\nwriter b"}, 0, "may name keys or writers"),
        ({"test": "\n".join(LINES)}, 0, "no line to train on"),
        ({"train": "writer a"}, 0, "need a --test-list"),
        ({"test": "writer a"}, 2, "not both"),
        ({}, 1, "2 or more"),
        ({}, 11, "there are 10"),
    ],
)
def test_a_split_that_cannot_be_made(tmp_path, contents, folds, message):
    with pytest.raises(InputError, match=message):
        choose_sets(LINES, SplitOptions(folds=folds, **lists(tmp_path, **contents)))


def test_the_sets_of_a_data_directory_can_be_read_from_any_folder(pyhwr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = {"utt2spk": {k: k[0] for k in LINES}, "text": dict.fromkeys(LINES, "a")}
    DataDir(tables | {"feats.scp": dict.fromkeys(LINES, "my feats.ark:2")}).write(tmp_path / "all")
    pyhwr("split-train-test", "all", "sets")
    rows = DataDir.read(tmp_path / "sets/test").tables["feats.scp"]
    assert list(rows.values()) == [f"{tmp_path}/my feats.ark:2"] * 3
