"""Lattices past a limit are refused before they are parsed, and long ones cost no more than their length."""

import gzip
import io

import numpy as np
import pytest

from pyhwr import InputError
from pyhwr.lattice import kaldi_text, keywords
from pyhwr.lattice.keywords import Occurrence, merged, overlap
from pyhwr.lattice.lattice import MAX_ARCS
from pyhwr.lattice.tables import read_lattices


def test_too_many_arcs_are_refused_before_any_is_parsed(tmp_path, monkeypatch):
    (tmp_path / "lat.gz").write_bytes(
        gzip.compress(b"k\n") + gzip.compress(b"0 1 1\n" * (MAX_ARCS // 8 + 1), 1) * 8
    )
    monkeypatch.setattr(kaldi_text, "_parse", None)
    with pytest.raises(InputError, match=f"key k.*limit of {MAX_ARCS:,} arcs"):
        list(read_lattices(f"ark:{tmp_path}/lat.gz"))


def test_an_slf_header_that_claims_too_many_links_is_enough(tmp_path):
    (tmp_path / "a.slf").write_text(f"N=2 L={MAX_ARCS}\nthis line is never read\n")
    with pytest.raises(InputError, match="limit"):
        list(read_lattices(f"slf:{tmp_path}/a.slf"))


def test_a_long_key_names_the_limit(pyhwr, tmp_path):
    (tmp_path / "a").write_text("k" * 5000 + " [ 1 ]\n")
    assert "limit of 4,096 bytes" in pyhwr("copy-feats", f"ark:{tmp_path}/a", "ark:-", ok=False).err


@pytest.mark.parametrize("buffer", range(1, 12))
def test_a_text_lattice_ends_at_its_empty_line_wherever_the_buffer_does(buffer):
    stream = io.BufferedReader(io.BytesIO(b" \r\n0 1 7 1e1,-.5,3_4\r\n1 Infinity,2,\r\n \r\nnext"), buffer)
    arcs = kaldi_text.read_text(stream).arcs
    assert [*arcs.graph_cost, *arcs.acoustic_cost, *arcs.frame_ids] == [10, np.inf, -0.5, 2, 3, 4]
    assert stream.read() == b"next"


def test_merging_compares_only_neighbours_and_agrees_with_comparing_all(monkeypatch):
    chance = np.random.default_rng(0)
    starts, lengths = chance.permutation(3000)[:800], chance.integers(0, 12, 800)
    found = [
        Occurrence("a", int(s), int(s + n), chance.random()) for s, n in zip(starts, lengths, strict=True)
    ]
    expected = []
    for new in sorted(found, key=lambda each: -each.posterior):
        if (same := next((n for n, old in enumerate(expected) if overlap(old, new)), None)) is None:
            expected.append(new)
        else:
            expected[same] = expected[same]._replace(posterior=expected[same].posterior + new.posterior)
    compared = []
    monkeypatch.setattr(keywords, "overlap", lambda *pair: compared.append(pair) or overlap(*pair))
    assert merged(found) == sorted(expected, key=lambda each: each.start) and len(compared) < 2 * len(found)
