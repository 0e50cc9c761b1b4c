"""Damaged files give a result or an InputError, and never a large allocation."""

import contextlib
import gzip
import io
import random
import tracemalloc

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.formats.codecs import INT_VECTOR, MATRIX, TOKENS, VECTOR, matrix_codec
from pyhwr.formats.ctm import read_ctm
from pyhwr.formats.htk_parameters import CHECKSUM, COMPRESSED, HTK_MATRIX, USER, write_parameters
from pyhwr.formats.keyed import read_symbols
from pyhwr.formats.mlf import read_mlf
from pyhwr.formats.tables import read_table

ROUNDS = 150
GRID = np.arange(6, dtype=np.float32).reshape(3, 2)
PIECES = [
    b"\xff\xff\xff\x7f",
    b"\0\0\0\x80",
    b"\0\0\0\x08",
    b"\0",
    b"\n",
    b" ",
    b"[",
    b"]",
    b'"',
    b"\\",
    b"e999",
]


def mutate(content, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES), rng.randbytes(1), b"", b"9" * rng.choice([1, 12, 5000])])
        content = content[:start] + piece + content[start + rng.choice([0, 1, len(piece), len(content)]) :]
    return content


def table(kind, codec):
    return lambda path: list(read_table(f"{kind}:{path}", codec))


def entries(write, *arguments):
    stream = io.BytesIO()
    for key in (b"a ", b"b "):
        stream.write(key)
        write(stream, *arguments)
    return stream.getvalue()


def npz(save):
    stream = io.BytesIO()
    save(stream, a=GRID)
    return stream.getvalue()


CASES = {
    "FM": (entries(MATRIX.write, GRID, True), table("ark", MATRIX)),
    "gzip": (gzip.compress(entries(MATRIX.write, GRID, True), mtime=0), table("ark", MATRIX)),
    "text matrix": (entries(MATRIX.write, GRID, False), table("ark", MATRIX)),
    **{
        f"method {method}": (entries(matrix_codec(method).write, GRID, True), table("ark", MATRIX))
        for method in (2, 3, 5)
    },
    "FV": (entries(VECTOR.write, GRID[0], True), table("ark", VECTOR)),
    "alignment": (entries(INT_VECTOR.write, [1, 2], True), table("ark", INT_VECTOR)),
    "text alignment": (b"a 1 2\nb [ 3 ]\n", table("ark", INT_VECTOR)),
    "tokens": ("a x é\nb\n".encode(), table("ark", TOKENS)),
    "scp": (b"a x.ark:2[0:1,1:1]\nb x.ark:2\n", table("scp", MATRIX)),
    "npz": (npz(np.savez), table("npz", MATRIX)),
    "packed npz": (npz(np.savez_compressed), table("npz", MATRIX)),
    "HTK": (entries(write_parameters, GRID, USER | CHECKSUM), table("ark", HTK_MATRIX)),
    "packed HTK": (entries(write_parameters, GRID, USER | COMPRESSED), table("ark", HTK_MATRIX)),
    "MLF": (b'#!MLF!#\n"*/a.lab"\n0 10 "." -1.5 \\303\\251\n///\nx\n.\n', read_mlf),
    "CTM": (b"a 1 0.00 0.25 x 0.5\na 1 0.25 1 y\n", read_ctm),
    "symbols": (b"<eps> 0\na 1\n", read_symbols),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", CASES)
def test_damage_is_survived(name, tmp_path, monkeypatch, execution):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.ark").write_bytes(CASES["FM"][0])
    (content, read), path, rng = CASES[name], tmp_path / "case", random.Random(name)
    path.write_bytes(content)
    assert read(path)
    tracemalloc.start()
    try:
        for _ in range(ROUNDS):
            path.write_bytes(mutate(content, rng))
            with contextlib.suppress(InputError):
                read(path)
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()
