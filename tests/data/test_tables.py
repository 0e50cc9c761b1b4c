"""`read_table` and `TableWriter`."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from pyhwr import InputError
from pyhwr.data.tables import TableWriter, read_table
from pyhwr.features.frontend import parse_frontend
from pyhwr.features.tables import frontend_of
from pyhwr.lattice.public import Lattice


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(wspecifier, table, **options):
    with TableWriter(wspecifier, **options) as writer:
        for key, value in table.items():
            writer[key] = value


ARRAYS = {
    "matrices": [np.float32([[1.5, 2]]), np.float32([[1, 2], [3, 4]])],
    "doubles": [np.array([[0.1234567890123]])],
    "vectors": [np.float32([1, 2]), np.float32([]), np.float32([3])],
    "alignments": [np.int32([]), np.int32([3, -1]), np.int32([])],
}


@pytest.mark.parametrize("kind", ARRAYS)
@pytest.mark.parametrize(
    ("target", "source"),
    [("ark:a", "ark:a"), ("ark,t:a", "ark:cat a|"), ("ark,scp:a,s", "scp:s"), (Path("a.npz"), Path("a.npz"))],
)
def test_each_kind_comes_back_as_it_was(kind, target, source):
    table = {f"k{number}": value for number, value in enumerate(ARRAYS[kind])}
    write(target, table)
    found = dict(read_table(source))
    assert list(found) == list(table)
    for key, value in table.items():
        assert (found[key].shape, found[key].dtype) == (value.shape, value.dtype)
        assert (found[key] == value).all()


def test_lists_texts_and_numbers():
    write("ark:a", {"a": [[1, 2]], "b": memoryview(np.eye(2))})
    assert [matrix.tolist() for _, matrix in read_table("ark:a")] == [[[1, 2]], [[1, 0], [0, 1]]]
    write("ark:a", {"a": "[noise] Zoé  sat", "b": [], "c": ["1961"]})
    assert dict(read_table("ark:a")) == {"a": ["[noise]", "Zoé", "sat"], "b": [], "c": ["1961"]}
    write("ark:a", {"a": 1.5})
    assert dict(read_table("ark:a", "number")) == {"a": 1.5}


def test_numpy_files_alone_in_a_folder_and_in_an_scp_file():
    Path("d").mkdir()
    np.save("d/line 1.npy", np.eye(2, dtype=np.float16))
    np.save("d/b.npy", np.ones((1, 2)))
    Path("s").write_text("k d/line 1.npy[1:1]\n")
    assert [*dict(read_table("npy:d"))] == ["b", "line_1"] and [*dict(read_table(Path("d/b.npy")))] == ["b"]
    assert dict(read_table("scp:s"))["k"].tolist() == [[0, 1]]
    np.save("d/c.npy", np.array([print]))
    with pytest.raises(InputError, match=r"c\.npy: holds the type object"):
        dict(read_table("npy:d"))


def test_the_tables_that_kaldi_wrote_are_told_apart(samples):
    for name, axes, kind in ("ali", 1, "i"), ("conf", 1, "f"), ("feats", 2, "f"):
        for path in (samples / "kaldi/vesely").glob(f"{name}*.ark"):
            assert {(value.ndim, value.dtype.kind) for _, value in read_table(path)} == {(axes, kind)}
    digits = samples / "kaldi/digits"
    _, lattice = next(read_table(digits / "lat.1.gz", words=digits / "words.txt"))
    assert lattice.words <= set((digits / "words.txt").read_text().split()) and lattice.text


@pytest.mark.parametrize(
    "text", ["k\n0 1 5 1,2,1\n1\n", "k \n0 1 5\n1\n\n", "k\r\n0 1 5\r\n1\r\n\r\n", "k\n0 1 5\n1"]
)
def test_a_text_lattice_is_told_from_an_empty_alignment(text):
    Path("a").write_bytes(text.encode())
    [(_, lattice)] = read_table("ark:a")
    assert isinstance(lattice, Lattice) and lattice.text == "5"


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("b", np.ones((1, 1, 1)), r"key b: .*\(1, 1, 1\)"),
        ("b", [[1], [2, 3]], "key b: the value cannot be made an array"),
        ("b", [1, 2], "key b: a table holds one kind"),
        ("b", None, "key b: expected a number"),
        ("b c", np.eye(2), "cannot be a key"),
        (5, np.eye(2), "a key is a string"),
    ],
)
def test_a_writer_that_fails_leaves_the_old_table_even_if_the_error_is_caught(key, value, cause):
    Path("a").write_text("old")
    with TableWriter("ark,scp:a,s", frontend="untimed") as writer:
        writer.write("a", np.eye(2))
        with pytest.raises(InputError, match=cause):
            writer.write(key, value)
        with pytest.raises(InputError, match="has failed"):
            writer.write("c", np.eye(2))
    assert [*map(str, Path().iterdir())] == ["a"] and Path("a").read_text() == "old"


def test_writers_close_in_any_order_and_keep_the_front_end():
    first, second = TableWriter("ark:a", frontend="untimed"), TableWriter("ark:b")
    first["k"] = second["k"] = np.arange(40.0).reshape(20, 2)
    first.close()
    second.close()
    write("ark:c", dict(read_table("ark:a")), compress=True, like="ark:a")
    assert b"CM " in Path("c").read_bytes()
    assert frontend_of("ark:c") == parse_frontend("untimed") and frontend_of("ark:b") is None


def test_a_path_never_runs_a_command():
    with pytest.raises(InputError, match="pipe"):
        read_table(Path("touch ran |"))


@pytest.mark.parametrize("source", ["ark:b", "scp:s"])
def test_memory_does_not_grow_with_the_table(source):
    def peak(count):
        tracemalloc.start()
        with TableWriter("ark,scp:b,s") as writer:
            for number in range(count):
                writer[f"line-{number:040}"] = np.ones((2, 8), np.float32)
        with TableWriter("ark:c", like=source) as writer:
            for key, matrix in read_table(source):
                writer[key] = matrix
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(9000) < peak(3000) + 100_000
