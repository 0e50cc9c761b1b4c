import io
import struct

import kaldi_native_io as native
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from pyhwr.base.errors import InputError
from pyhwr.formats.htk_parameters import (
    CHECKSUM,
    COMPRESSED,
    DISCRETE,
    HTK_MATRIX,
    USER,
    read_parameters,
    write_parameters,
)
from pyhwr.formats.tables import read_table

MATRICES = arrays(
    np.float32, array_shapes(min_dims=2, max_dims=2, max_side=9), elements=st.floats(-1e4, 1e4, width=32)
)


def encode(matrix, kind):
    stream = io.BytesIO()
    write_parameters(stream, np.asarray(matrix), kind)
    return stream.getvalue()


def decode(content):
    return read_parameters(io.BufferedReader(io.BytesIO(content)))


@pytest.mark.parametrize("flags", [0, CHECKSUM])
@given(matrix=MATRICES)
def test_kaldi_reads_our_files_and_the_reverse(tmp_path_factory, flags, matrix):
    folder = tmp_path_factory.getbasetemp()
    (folder / "ours.htk").write_bytes(encode(matrix, USER | flags))
    (folder / "ours.scp").write_text(f"a {folder}/ours.htk\n")
    with native.SequentialHtkMatrixReader(f"scp:{folder}/ours.scp") as reader:
        assert [value.tolist() for _, (value, _) in reader] == [matrix.tolist()]
    with native.HtkMatrixWriter(f"ark:{folder}/htk.ark") as writer:
        writer.write("a", (matrix, native.HtkHeader(len(matrix), 100000, 4 * matrix.shape[1], USER)))
    assert [value.tolist() for _, value in read_table(f"ark:{folder}/htk.ark", HTK_MATRIX)] == [
        matrix.tolist()
    ]


@given(MATRICES)
def test_compression_loses_at_most_half_a_step(matrix):
    error = np.abs(decode(encode(matrix, USER | COMPRESSED | CHECKSUM)) - matrix)
    assert (error <= np.ptp(matrix, axis=0) / 131068 + 3e-7 * np.abs(matrix).max(axis=0) + 1e-30).all()


@given(MATRICES)
def test_the_checksum_is_htks_recurrence(matrix):
    content, checksum = encode(matrix, USER | CHECKSUM), 0
    for (word,) in struct.iter_unpack(">H", content[12:-2]):
        checksum = (checksum * 65536 + word) % 36897
    assert content[-2:] == struct.pack(">H", checksum)


def test_discrete_symbols_count_from_one_in_the_file():
    content = encode([[0, 7], [2, 1]], DISCRETE)
    assert struct.unpack(">iihh4h", content) == (2, 100000, 4, 10, 1, 8, 3, 2)
    assert decode(content).tolist() == [[0, 7], [2, 1]]
    assert encode([[0, 7, -99], [2, 1, -99]], DISCRETE) == content
    with pytest.raises(InputError, match=r"not 0\.5"):
        encode([[0.5]], DISCRETE)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (encode([[1.0]], USER | CHECKSUM)[:-1] + b"?", "checksum"),
        (encode([[1.0]], USER)[:-1], "cut short"),
        (struct.pack("<iihhf", 1, 100000, 4, USER, 1), "little-endian"),
        (b"\0BFM \4\0\0\0\0\4\0\0\0\0", "Kaldi matrix"),
    ],
)
def test_bad_files(content, cause):
    with pytest.raises(InputError, match=cause):
        decode(content)


def test_files_that_htk_wrote(samples):
    plain = (samples / "htk/param/pyhtk_plain.htk").read_bytes()
    assert encode(decode(plain), 0x2306) == plain
    packed = samples / "htk/param/pizza_s10_C_K.mfc"
    matrix = decode(packed.read_bytes())
    assert matrix.shape == (82, 39)
    again = encode(matrix, 0x3706)
    start = 12 + 8 * 39
    assert again[:12] + again[start:-2] == packed.read_bytes()[:12] + packed.read_bytes()[start:-2]
    # Kaldi cannot read _C. But HTK's deltas follow from its statics, which have other scales and offsets.
    static = matrix[:, :13]
    deltas = (static[3:-1] - static[1:-3] + 2 * (static[4:] - static[:-4])) / 10
    np.testing.assert_allclose(matrix[2:-2, 13:26], deltas, atol=1e-3)


def test_htks_script_lines(pyhwr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_text("all [" + "".join(f"\n{row} 1" for row in range(20)) + " ]\n")
    pyhwr("copy-feats-to-htk", "ark:in")
    (tmp_path / "list").write_text("seg1=all.fea[0,9]\nseg2.mfc=./all.fea[15,19]\nall.fea\n")
    pyhwr("copy-feats", "--htk-in", "scp:list", "ark:out")
    assert pyhwr("feat-to-len", "ark:out", "ark,t:-").out == "seg1 10\nseg2 5\nall 20\n"
