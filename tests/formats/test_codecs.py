"""Every form of object, against Kaldi's own C++ and against files that Kaldi wrote."""

import io
import os
import subprocess
import sys

import kaldi_native_io as native
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from pyhwr.base.errors import InputError
from pyhwr.formats.codecs import INT_VECTOR, MATRIX, TOKENS, VECTOR, matrix_codec
from pyhwr.formats.tables import read_table, write_table

KEYS = st.text("abcXYZ019-_.é:[", min_size=1, max_size=8)


def floats(dtype, axes):
    elements = st.floats(-(2.0**40), 2.0**40, width=8 * np.dtype(dtype).itemsize, allow_subnormal=False)
    filled = arrays(dtype, array_shapes(min_dims=axes, max_dims=axes, max_side=12), elements=elements)
    return filled | st.just(np.zeros((0,) * axes, dtype))


KINDS = {
    "FloatMatrix": (MATRIX, floats(np.float32, 2)),
    "DoubleMatrix": (MATRIX, floats(np.float64, 2)),
    "FloatVector": (VECTOR, floats(np.float32, 1)),
    "DoubleVector": (VECTOR, floats(np.float64, 1)),
    "Int32Vector": (INT_VECTOR, st.lists(st.integers(-(2**31), 2**31 - 1), max_size=9)),
    "TokenVector": (TOKENS, st.lists(st.text("ab'\".é1[", min_size=1, max_size=4), max_size=5)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("with space")


def native_read(kind, rspecifier):
    with getattr(native, f"Sequential{kind}Reader")(rspecifier) as reader:
        return {key: np.array(value) for key, value in reader}


def write(wspecifier, codec, table):
    with write_table(wspecifier, codec) as put:
        for key, value in table.items():
            put(key, value)


def parse(text, codec=MATRIX):
    return codec.read(io.BufferedReader(io.BytesIO(text)))


@pytest.mark.parametrize("form", ["ark", "ark,t"])
@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
def test_kaldi_reads_what_we_write_and_the_reverse(folder, kind, form, data):
    codec, values = KINDS[kind]
    table = data.draw(st.dictionaries(KEYS, values, min_size=1, max_size=3))
    write(f"{form},scp:{folder}/ours.ark,{folder}/ours.scp", codec, table)
    with getattr(native, f"{kind}Writer")(f"{form},scp:{folder}/kaldi.ark,{folder}/kaldi.scp") as writer:
        for key, value in table.items():
            writer.write(key, value)

    def check(found, tolerance):
        assert list(found) == list(table)
        for key, value in table.items():
            assert np.shape(found[key]) == np.shape(value)
            if tolerance and codec in (MATRIX, VECTOR):
                np.testing.assert_allclose(found[key], value, rtol=tolerance)
            else:
                assert np.array_equal(found[key], value)

    for way in ("ark", "scp"):
        check(native_read(kind, f"{way}:{folder}/ours.{way}"), 0)
        # Kaldi prints seven digits.
        check(dict(read_table(f"{way}:{folder}/kaldi.{way}", codec)), 1e-6 if form == "ark,t" else 0)
    if form == "ark" and codec is not TOKENS:
        assert (folder / "ours.ark").read_bytes() == (folder / "kaldi.ark").read_bytes()


@pytest.mark.parametrize("method", range(1, 8))
@given(
    shape=array_shapes(min_dims=2, max_dims=2, max_side=20),
    scale=st.sampled_from([0, 1e-3, 1, 300]),
    offset=st.sampled_from([0, -5, 1e4]),
    seed=st.integers(0, 99),
)
def test_compression_gives_kaldis_bytes_and_values(folder, method, shape, scale, offset, seed):
    matrix = (offset + scale * np.random.default_rng(seed).normal(size=shape)).astype(np.float32)
    write(f"ark:{folder}/ours.ark", matrix_codec(method), {"a": matrix})
    with native.CompressedMatrixWriter(f"ark:{folder}/kaldi.ark") as writer:
        writer.write("a", matrix, native.CompressionMethod(method))
    [(_, decoded)] = read_table(f"ark:{folder}/kaldi.ark", MATRIX)
    assert np.array_equal(decoded, native_read("FloatMatrix", f"ark:{folder}/kaldi.ark")["a"])
    assert np.array_equal(decoded, native_read("FloatMatrix", f"ark:{folder}/ours.ark")["a"])
    if scale > 1e-3 or not offset:  # else percentiles coincide in float32, and Kaldi's bytes come from NaN
        assert (folder / "ours.ark").read_bytes() == (folder / "kaldi.ark").read_bytes()


def test_a_compressed_archive_mixes_forms(folder):
    table = {f"rows{rows}": np.arange(2.0 * rows).reshape(rows, 2) for rows in (9, 8, 0)}
    write(f"ark:{folder}/mixed.ark", matrix_codec(1), table)
    content = (folder / "mixed.ark").read_bytes()
    assert all(part in content for part in (b"rows9 \0BCM ", b"rows8 \0BCM2 ", b"rows0 \0BDM "))
    found = dict(read_table(f"ark:{folder}/mixed.ark", MATRIX))
    assert [np.abs(found[key] - table[key]).max() < 0.05 for key in ("rows9", "rows8")] == [True, True]
    assert found["rows0"].shape == (0, 0)


def test_nan_is_not_compressed(folder):
    with pytest.raises(InputError, match="key a: NaN"):
        write(f"ark:{folder}/nan.ark", matrix_codec(1), {"a": np.array([[1, np.nan]])})


@given(floats(np.float32, 2))
def test_float32_comes_back_from_text_exactly(matrix):
    stream = io.BytesIO()
    MATRIX.write(stream, matrix, False)
    found = parse(stream.getvalue())
    assert found.dtype == np.float32 and np.array_equal(found, matrix)


@pytest.mark.parametrize(
    ("number", "dtype"),
    [
        ("0.1", "f4"),
        ("9.999999e9", "f4"),
        ("-inf", "f4"),
        ("1000000.01", "f8"),
        ("16777217", "f8"),
        ("1e60", "f8"),
    ],
)
def test_text_is_float32_unless_digits_would_be_lost(number, dtype):
    assert parse(f"[ {number} ]".encode()).dtype == dtype


@pytest.mark.parametrize(
    ("content", "codec", "cause"),
    [
        (b"[ 1 2\n 3 ]", MATRIX, "row 2 has 1 values"),
        (b"[ 1 2 3,5 4 ]", MATRIX, "expected a number, found '3,5'"),
        (b"[ 1 2\n", MATRIX, "closing ] is missing"),
        (b"\0BFV \4\0\0\0\0", MATRIX, "copy-vector"),
        (b"\0B\4\0\0\0\0", MATRIX, "copy-int-vector"),
        (b"\0BCM2 ", VECTOR, "copy-feats"),
        (b"[ 1\n 2 ]", VECTOR, "copy-feats"),
        (b"1 99999999999\n", INT_VECTOR, "32-bit integer, found '99999999999'"),
    ],
)
def test_a_bad_object_names_its_cause(content, codec, cause):
    with pytest.raises(InputError, match=cause):
        parse(content, codec)


@pytest.mark.parametrize(
    ("name", "twin", "codec", "count"),
    [
        ("feats", "feats_ascii", MATRIX, 2),
        ("feats", "feats_compressed", MATRIX, 10),
        ("conf", "conf_ascii", VECTOR, 10),
        ("ali", "ali_ascii", INT_VECTOR, 10),
    ],
)
def test_archives_that_kaldi_wrote(samples, folder, name, twin, codec, count):
    original = samples / f"kaldi/vesely/{name}.ark"
    table = dict(read_table(f"ark:{original}", codec))
    twins = dict(read_table(f"ark:{original.with_stem(twin)}", codec))
    assert len(twins) == count
    for key, value in twins.items():
        assert value.dtype == table[key].dtype
        np.testing.assert_allclose(value, table[key], atol=2e-5)
    write(f"ark:{folder}/again.ark", codec, table)
    assert (folder / "again.ark").read_bytes() == original.read_bytes()


def test_kaldi_io_leaves_no_trace():
    program = (
        "import io, os, sys, numpy; from pyhwr.formats.codecs import MATRIX; before = dict(os.environ);"
        "MATRIX.write(io.BytesIO(), numpy.eye(2), True);"
        "assert 'kaldi_io' in sys.modules and dict(os.environ) == before"
    )
    environment = {name: value for name, value in os.environ.items() if name != "KALDI_ROOT"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
