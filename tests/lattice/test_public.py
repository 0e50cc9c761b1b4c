"""Lattices that know their words and scales: in tables, in the commands and from Python."""

import math
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pyhwr import InputError
from pyhwr.data.tables import TableWriter, read_table
from pyhwr.features.extract import extract
from pyhwr.features.frontend import parse_frontend
from pyhwr.features.tables import write_features
from pyhwr.formats.settings import read_settings
from pyhwr.ink.ink import Ink
from pyhwr.lattice.lattice import CompactLattice, Scales
from pyhwr.lattice.public import Lattice
from pyhwr.lattice.tables import read_lattices, write_lattices
from pyhwr.lm.arpa import write_arpa
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.scorer import load_scorer

WORDS = ["<eps>", "the", "cat", "cot", ".", "unused"]
# `cat` wins at an acoustic scale of 0.1, and `cot` at 1.
TEXT = "k\n0 1 1 1,10,1_1\n1 2 2 1,30,1\n1 2 3 3,20,1\n2 3 4 0,0,1\n3\n"
OWN = Scales(0.1, 1, 0.5)


@pytest.fixture(autouse=True)
def arcs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("foreign").write_text(TEXT)
    [(_, arcs)] = read_lattices("ark:foreign")
    with write_lattices("ark,scp:ours,ours.scp", WORDS, OWN, {"lm_order": 2}) as write:
        write("k", arcs)
    return arcs


def only(rspecifier):
    [(_, lattice)] = read_table(rspecifier)
    return lattice


def test_our_lattices_are_read_with_their_own_scales_but_not_under_kaldis_names(pyhwr):
    assert pyhwr("lattice-best-path", "scp:ours.scp").out == "k 1 2 4 \n"
    assert pyhwr("lattice-best-path", "--detokenize", "ark:ours").out == "k the cat.\n"
    for other in ["ark:foreign"], ["--acoustic-scale=1", "ark:ours"]:
        assert pyhwr("lattice-best-path", *other).out == "k 1 3 4 \n"
    assert pyhwr("--as-kaldi", "lattice-best-path", "ark:ours").out == "k 1 3 4 \n"


@pytest.mark.parametrize(
    "command",
    [
        "lattice-copy",
        "lattice-prune",
        "lattice-1best",
        "lattice-to-nbest",
        "lattice-copy --acoustic-scale=0.1",
        "lattice-scale --inv-acoustic-scale=10",
        "lattice-add-penalty --word-ins-penalty=0.5",
    ],
)
def test_the_settings_follow_a_command_and_no_scale_counts_twice(pyhwr, command):
    pyhwr(*command.split(), "ark:ours", "ark:next.gz")
    best = only("ark:next.gz").best_path()
    assert (best.text, best.cost) == ("the cat.", pytest.approx(2 + 4 + 1.5))


def test_another_programs_lattices_get_no_record(pyhwr):
    pyhwr("lattice-prune", "--acoustic-scale=0.1", "ark:foreign", "ark:next")
    assert read_settings("ark:next") == {}


def test_a_pipe_says_what_it_loses_and_its_reader_can_ask_the_table(pyhwr):
    assert "--settings-of" in pyhwr("lattice-copy", "ark:ours", "ark:| cat > piped").err
    assert pyhwr("lattice-best-path", "--settings-of=ark:ours", "ark:piped").out == "k 1 2 4 \n"


def test_a_shells_pipe_carries_the_scales_along_a_chain(monkeypatch, tmp_path):
    monkeypatch.setenv("PYHWR_CACHE_DIR", str(tmp_path / "cache"))
    command = f"{shlex.quote(sys.executable)} -m pyhwr"
    steps = "lattice-copy ark:{} ark:-", "lattice-copy ark:- ark:-", "lattice-best-path ark:-"
    chain = " | ".join(f"{command} {step}" for step in steps)
    for table, best in (("ours", "k 1 2 4 \n"), ("foreign", "k 1 3 4 \n")):
        done = subprocess.run(chain.format(table), shell=True, text=True, capture_output=True, check=True)
        assert done.stdout == best and "WARNING" not in done.stderr
    assert not list(tmp_path.glob("cache/*.pipe"))


def test_the_symbol_table_of_another_graph_is_refused(pyhwr):
    Path("words.txt").write_text("<eps> 0\nthe 1\ncot 2\ncat 3\n. 4\n")
    outcome = pyhwr("lattice-best-path", "--word-symbol-table=words.txt", "ark:ours", ok=False)
    assert "2 stands for 'cat' here, but for 'cot'" in outcome.err


def test_archives_with_different_scales_are_not_mixed_in_silence(pyhwr, arcs):
    with write_lattices("ark:other", WORDS, Scales()) as write:
        write("j", arcs)
    assert "different scales" in pyhwr("lattice-best-path", "ark:cat ours other|", ok=False).err
    pyhwr("lattice-copy", "ark:cat ours other|", "ark:both")
    assert "different scales" in pyhwr("lattice-best-path", "ark:both", ok=False).err
    assert pyhwr("lattice-best-path", "--acoustic-scale=1", "ark:cat ours other|").out.count("1 3 4") == 2


def test_paths_and_posteriors():
    lattice, cat = only("ark:ours"), 1 / (1 + math.exp(-1))
    first, second = lattice.nbest(5)
    assert first == lattice.best_path() and (second.text, second.cost) == ("the cot.", pytest.approx(8.5))
    assert (first.graph_cost, first.acoustic_cost, lattice.num_frames) == (2, 40, 4)
    expected = [("the", 0, 2, 1), ("cat", 2, 3, cat), ("cot", 2, 3, 1 - cat), (".", 3, 4, 1)]
    assert lattice.posteriors() == [(*row[:3], pytest.approx(row[3])) for row in expected]
    assert second.tokens[1].posterior == pytest.approx(1 - cat)
    assert lattice.prune(0.9).words == {"the", "cat", "."} and lattice.prune(1.1).num_arcs == 5
    assert lattice.with_scales(acoustic_scale=1).text == "the cot." and lattice.acoustic_scale == 0.1
    for mistake in (lambda: lattice.prune(math.nan), lambda: lattice.nbest(0), lambda: lattice.draw("a.gif")):
        with pytest.raises(InputError):
            mistake()


def test_rescoring_takes_out_as_much_of_the_old_lm_as_the_graph_used(pyhwr):
    write_arpa(estimate([["the", "cot", "."]] * 3 + [["a", "cat", "cot"]], 3), "lm.arpa")
    by_order = [-math.log(10) * load_scorer("lm.arpa", order).score("the cot .") for order in (2, 3)]
    pyhwr("lattice-lmrescore", "--old-lm=lm.arpa", "ark:ours", "lm.arpa", "ark:next")
    for lattice in only("ark:next"), only("ark:ours").rescore("lm.arpa", "lm.arpa"):
        [cot] = [path for path in lattice.nbest(2) if "cot" in path.text]
        assert cot.graph_cost == pytest.approx(4 - by_order[0] + by_order[1], abs=1e-4) != 4
    twice = only("ark:ours").rescore("lm.arpa").rescore("lm.arpa").best_path()
    assert (twice.text, twice.graph_cost) == ("the cot.", pytest.approx(by_order[1], abs=1e-4))


def test_one_table_holds_lattices_with_different_words_and_scales(arcs):
    made = [
        Lattice(arcs, WORDS, OWN),
        Lattice(arcs, ["<eps>", "cat", "a", "the", ","], Scales()),
        Lattice(arcs, ["<eps>", "b", "x", "y", "."], Scales(lm=20)),
    ]
    with TableWriter("ark:mixed") as writer:
        for key, lattice in zip("abc", made, strict=True):
            writer[key] = lattice
    assert [lattice.nbest(2) for _, lattice in read_table("ark:mixed")] == [each.nbest(2) for each in made]


def test_a_picture_and_slf_hold_the_words():
    only("ark:ours").draw("my lattice.svg", "a title")
    assert all(f">{text}<" in Path("my lattice.svg").read_text() for text in ("cot", "a title"))
    with TableWriter("slf:folder") as writer:
        writer["k"] = only("ark:ours")
    assert only("slf:folder").best_path().cost == pytest.approx(7.5)


def write_two_words(unit):
    """A lattice of two zigzags, written from 0 to 1 s and from 5 to 7 s. Returns the frame between them."""
    x, y = np.linspace(0, 4, 101), np.abs(np.arange(101) % 20 - 10) / 10
    strokes = [np.column_stack([x, y, 50 + x / 4]), np.column_stack([x + 6, y, 55 + x / 2])]
    ink = Ink.from_strokes([stroke * [1, 1, 1 / unit] if unit else stroke[:, :2] for stroke in strokes])
    with TableWriter("ark,scp:ink.ark,ink.scp") as writer:
        writer["a-1"] = ink.to_matrix()
    features = extract(ink, frontend := parse_frontend("untimed"))
    with write_features("ark:feats", frontend, "scp:ink.scp") as write:
        write("a-1", features.matrix)
    gap, frames = int(np.flatnonzero(~features.path.pen_down).mean()) // 2, len(features.matrix) // 2
    path = CompactLattice.chain(
        np.int32([1, 2, 0]), np.zeros(3), np.zeros(3), np.int32([gap, frames - gap, 0]), None
    )
    with write_lattices("ark:lat", WORDS, OWN, read_settings("ark:feats") | {"subsampling": 2}) as write:
        write("a-1", path)
    return gap


@pytest.mark.parametrize("unit", [1, 1e-3, 1e-6])
def test_a_ctm_has_the_times_of_the_ink(pyhwr, unit):
    write_two_words(unit)
    pyhwr("lattice-to-nbest", "ark:lat", "ark:nbest")
    for command in (
        "nbest-to-ctm ark:nbest",
        "lattice-to-ctm-conf ark:lat",
        "lattice-to-ctm-conf --decode-mbr ark:lat",
    ):
        rows = [line.split()[2:4] for line in pyhwr(*command.split(), "-").out.splitlines()]
        np.testing.assert_allclose(np.array(rows, float), [[0, 1], [5, 2]], atol=0.06)


@pytest.mark.parametrize("loss", ["untimed", "deleted"])
def test_without_times_a_ctm_counts_frames(pyhwr, loss):
    gap = write_two_words(None if loss == "untimed" else 1)
    if loss == "deleted":
        Path("ink.ark").unlink()
    outcome = pyhwr("nbest-to-ctm", "ark:lat", "-")
    assert outcome.out.startswith(f"a-1 1 0 {gap} 1\n") and "frames and not seconds" in outcome.err
    assert pyhwr("nbest-to-ctm", "--frame-shift=1", "ark:lat", "-").out.startswith(f"a-1 1 0.00 {gap}.00 1\n")
