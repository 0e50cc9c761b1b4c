import gzip
import struct
from pathlib import Path

import kaldi_native_io as native
import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.formats.codecs import INT_VECTOR, MATRIX, TOKENS
from pyhwr.formats.keyed import read_keyed, read_symbols, write_keyed, write_symbols
from pyhwr.formats.tables import read_table, write_table

GRID = np.arange(24, dtype=np.float32).reshape(6, 4)


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with write_table("ark,scp:x.ark,x.scp", MATRIX) as write:
        write("first", GRID)
        write("second", -GRID)


def read(rspecifier, codec=MATRIX):
    return {key: np.asarray(value).tolist() for key, value in read_table(rspecifier, codec)}


def read_script(lines, options="scp"):
    Path("list.scp").write_text(lines)
    return read(f"{options}:list.scp")


@pytest.mark.parametrize(
    ("wspecifier", "rspecifier"),
    [
        ("ark:new/a b.ark", "ark,s,cs:new/a b.ark"),
        ("ark,t,scp:a b.ark,a b.scp", "scp:cat 'a b.scp' |"),
        ("ark:a.gz", "ark:gunzip -c a.gz|"),
        ("t,ark:| gzip > packed", "ark:packed"),
        ("npz:a.npz", "npz:a.npz"),
        ("npz:| cat > a.npz", "npz:a.npz"),
    ],
)
def test_every_route_keeps_the_table(wspecifier, rspecifier):
    with write_table(wspecifier, MATRIX) as write:
        for entry in read_table("scp:x.scp", MATRIX):
            write(*entry)
    assert read(rspecifier) == {"first": GRID.tolist(), "second": (-GRID).tolist()}


def test_keys_that_straddle_the_read_buffer():
    table = {f"{'k' * (index % 97)}{index}": [index] for index in range(3000)}
    for form in ("ark", "ark,t"):
        with write_table(f"{form}:many.ark", INT_VECTOR) as write:
            for entry in table.items():
                write(*entry)
        assert read("ark:many.ark", INT_VECTOR) == read("ark:cat many.ark|", INT_VECTOR) == table


@pytest.mark.parametrize(
    ("ranges", "expected"),
    [("3:5", GRID[3:6]), ("0:0,1:2", GRID[:1, 1:3]), (":,3:3", GRID[:, 3:]), ("4:7", GRID[4:])],
)
def test_ranges_include_both_ends_as_in_kaldi(ranges, expected):
    assert read_script(f"a x.ark:6[{ranges}]\n") == {"a": expected.tolist()}
    with native.SequentialFloatMatrixReader("scp:list.scp") as reader:
        assert [value.tolist() for _, value in reader] == [expected.tolist()]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("x.ark", "offset is missing"),
        ("x.ark:7", "expected a matrix"),
        ("x.ark:9999", "past the end"),
        ("x.ark:6[0:9]", "does not fit"),
        ("x.ark:6[:,0:4]", "does not fit"),
        ("x.ark:6[3]", "not a range"),
        ("gone.ark:6", "No such file"),
        ("touch ran |", "scp,pipes"),
        ("", "names no file"),
    ],
)
def test_a_bad_scp_entry_is_an_error_unless_permitted(entry, cause, caplog):
    lines = f"bad {entry}\ngood x.ark:6\n"
    with pytest.raises(InputError, match=f"list.scp, line 1, key bad: .*{cause}"):
        read_script(lines)
    assert list(read_script(lines, "scp,p")) == ["good"]
    assert "key bad" in caplog.text and "skipped 1" in caplog.text
    assert not Path("ran").exists()


def test_pipes_in_an_scp_file_run_when_allowed():
    assert read_script("a echo '[ 1 2 ]' |\n", "scp,pipes") == {"a": [[1, 2]]}
    with pytest.raises(InputError, match="exit code 3"):
        read_script("a echo '[ 1 2 ]'; exit 3 |\n", "scp,pipes")


@pytest.mark.parametrize("command", ["false", "cat x.ark; false", "false | cat", "head -c 30 x.ark; false"])
def test_a_failed_input_pipe_is_an_error(command):
    with pytest.raises(InputError, match="failed with exit code 1"):
        read(f"ark:{command} |")


@pytest.mark.parametrize(
    ("command", "cause"), [("cat > sink; false", "exit code 1"), ("true", "ended before")]
)
def test_a_failed_output_pipe_is_an_error(command, cause):
    with pytest.raises(InputError, match=cause), write_table(f"ark:| {command}", MATRIX) as write:
        write("a", np.zeros((1000, 1000)))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda good: good[:-5], "key second at byte 124: cut short"),
        (lambda good: good[:121], "key seco at byte 121: cut short"),
        (lambda good: gzip.compress(good)[:-20], "damaged gzip"),
        (lambda good: good[6:], "single object"),
        (
            lambda _: b"a \0BFM " + struct.pack("<BIBI", 4, 2**31, 4, 9),
            "key a at byte 2: .* 2,147,483,648 × 9",
        ),
        (lambda _: b"a \0BFM " + struct.pack("<BIBI", 4, 2**28, 4, 1), "key a at byte 2: cut short"),
        (
            lambda _: b"a \0BCM " + struct.pack("<ffii", 0, 1, 2**31 - 1, 9),
            "key a at byte 2: the header claims",
        ),
    ],
)
def test_damage_is_located_and_leaves_no_output(pyhwr, damage, message):
    Path("bad.ark").write_bytes(damage(Path("x.ark").read_bytes()))
    with pytest.raises(InputError, match=message):
        read("ark:bad.ark")
    pyhwr("copy-feats", "ark:bad.ark", "ark,scp:out.ark,out.scp", ok=False)
    assert sorted(path.name for path in Path().iterdir()) == ["bad.ark", "x.ark", "x.scp"]


def test_a_permissive_archive_stops_at_the_damage_and_says_so(caplog):
    assert list(read("ark,p:head -c 150 x.ark |")) == ["first"]
    assert "key second" in caplog.text


@pytest.mark.parametrize(
    ("specifier", "cause"),
    [
        ("y.ark", "ark:y.ark"),
        ("ark,q:y", "'q'"),
        ("scp:y", "ark,scp"),
        ("scp,ark:y,z", "ark,scp"),
        ("ark,scp:-,z", "plain file"),
        ("ark,scp:y.gz,z", "plain file"),
        ("ark,scp:y,y", "different names"),
    ],
)
def test_bad_wspecifiers(specifier, cause):
    with pytest.raises(InputError, match=cause), write_table(specifier, MATRIX):
        pass


@pytest.mark.parametrize("key", ["", "a b", "a\n", "a\0"])
def test_a_key_that_could_not_be_read_back_is_refused(key):
    with pytest.raises(InputError, match="cannot be a key"), write_table("ark:y", MATRIX) as write:
        write(key, GRID)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_as_users_save_it(encoding, newline):
    Path("m").write_text("é  [\n\t1 2\n\n 3 4 ]\n\nb\t[ 5 ]", encoding, newline=newline)
    assert read("ark:m") == {"é": [[1, 2], [3, 4]], "b": [[5]]}
    Path("t").write_text("a\tcafé noir \n\nb\n", encoding, newline=newline)
    assert read("ark:t", TOKENS) == {"a": ["café", "noir"], "b": []}
    assert read_keyed("t") == read_keyed("ark,t:cat t |") == {"a": "café noir", "b": ""}


def test_npz_files_are_numpys_own():
    np.savez_compressed("in.npz", a=np.asfortranarray(GRID), b=GRID.astype(">i2"))
    with write_table("npz:out.npz", MATRIX) as write:
        for entry in read_table("npz:in.npz", MATRIX):
            write(*entry)
    with np.load("out.npz") as found:
        assert {key: found[key].tolist() for key in found} == {"a": GRID.tolist(), "b": GRID.tolist()}


@pytest.mark.parametrize(
    ("array", "codec", "cause"),
    [
        (np.array([{}]), MATRIX, "type object"),
        (np.zeros((2, 2, 2)), MATRIX, "expected a matrix"),
        (np.array([2**40]), INT_VECTOR, "32-bit"),
        (np.array([0.5]), INT_VECTOR, "32-bit"),
    ],
)
def test_an_unfit_npz_array_is_named(array, codec, cause):
    np.savez("in.npz", odd=array)
    with pytest.raises(InputError, match=f"in.npz, key odd: .*{cause}"):
        read("npz:in.npz", codec)


def test_keyed_files_are_sorted_by_bytes_and_unique():
    write_keyed("ark,t:text", {"é": "1", "b": "", "Z": "x  y"})
    assert Path("text").read_bytes() == "Z x  y\nb\né 1\n".encode()
    with pytest.raises(InputError, match="line 4: the key Z occurs twice"):
        read_keyed("cat text text |")


def test_symbol_tables():
    write_symbols("words", ["<eps>", "b", "", "a"])
    assert Path("words").read_text() == "<eps> 0\nb 1\na 3\n"
    assert read_symbols("words") == ["<eps>", "b", "", "a"]
    for content, cause in [("a 1\nb 1\n", "share the id"), ("a 99999999999\n", "line 1"), ("", "no symbols")]:
        Path("words").write_text(content)
        with pytest.raises(InputError, match=cause):
            read_symbols("words")
