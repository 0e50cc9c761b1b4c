"""Files pass both ways between pyhwr and Kaldi's own programs."""

import subprocess

import numpy as np
import pytest

from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.tables import read_table, write_table
from pyhwr.lattice.tables import read_lattices, write_lattices
from tests.lattice.examples import describe, random_lattice


@pytest.fixture
def program(kaldi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name, *arguments: subprocess.check_output([kaldi / name, *arguments], text=True)


@pytest.fixture
def lattices(program):
    made = {f"line{seed}": random_lattice(seed) for seed in range(1, 40, 2)}  # these have frame ids
    with write_lattices("ark:lat.ark") as write:
        for key, lattice in made.items():
            write(key, lattice)
    return made


@pytest.mark.parametrize("method", [2, 3, 5])
def test_both_compress_and_unpack_alike(program, pyhwr, method):
    with write_table("ark:feats.ark", MATRIX) as write:
        write("line", np.random.default_rng(method).normal(size=(50, 24)).astype(np.float32))
    compress = ["copy-feats", "--compress=true", f"--compression-method={method}", "ark:feats.ark"]
    pyhwr(*compress, "ark:ours.ark")
    program("copy-feats", "ark:ours.ark", "ark,t:unpacked.txt")
    program(*compress, "ark:theirs.ark")
    unpacked, theirs = (dict(read_table(f"ark:{name}", MATRIX)) for name in ("unpacked.txt", "theirs.ark"))
    np.testing.assert_allclose(unpacked["line"], theirs["line"], atol=1e-5)


@pytest.mark.parametrize("compact", ["true", "false"])
def test_lattices_come_back_with_the_same_paths(program, lattices, compact):
    program("lattice-copy", f"--write-compact={compact}", "ark:lat.ark", "ark:copy")
    copies = dict(read_lattices("ark:copy"))
    assert copies.keys() == lattices.keys()
    for key, lattice in lattices.items():
        assert describe(copies[key], with_ids=True) == describe(lattice, with_ids=True)


def test_both_find_the_same_best_paths(program, pyhwr, lattices):
    command = ["lattice-best-path", "--acoustic-scale=0.3", "ark:lat.ark", "ark,t:-"]
    ours, theirs = ([*map(str.split, text.splitlines())] for text in (pyhwr(*command).out, program(*command)))
    assert ours == theirs and len(ours) == len(lattices)
