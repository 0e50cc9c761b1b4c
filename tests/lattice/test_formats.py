import gzip
import math
import random
import re
from dataclasses import replace

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.formats.tables import read_table, write_table
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.build import put_in_order
from pyhwr.lattice.kaldi import LATTICE
from pyhwr.lattice.lattice import FINAL, Scales
from pyhwr.lattice.tables import Entry, read_entries, read_lattices, write_entries, write_lattices
from tests.lattice.examples import describe, random_lattice

WORDS = ["<eps>", ".", '"', "'s", "é\\=x"]
SLF = """VERSION=1.0
UTTERANCE=/data/line.mfc
lmscale=2 wdpenalty=-3
N=3 L=3
I=0 t=0.00
I=1 t=0.20
I=2 t=0.50
J=0 S=0 E=1 W=a a=-1 l=-2
J=1 S=1 E=2 W='em a=-4 l=-8 r=-16
J=2 S=0 E=2 W=!NULL a=-32
"""
SLF_PATHS = [([], 50, 32, 0), ([1, 2], 50, 5, 26)]


@pytest.fixture
def read(tmp_path):
    def call(kind, content, words=None):
        (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_entries(f"{kind}:{tmp_path}/in", words))

    return call


@pytest.mark.parametrize(
    "form", ["ark:x", "ark:x.gz", "ark,t:x", "slf:x.slf", "slf:x.lat.gz", "slf:a folder"]
)
def test_round_trip(form, tmp_path, monkeypatch, execution):
    monkeypatch.chdir(tmp_path)
    lattices = {f"{seed}.é": random_lattice(seed) for seed in range(8)}
    with write_lattices(form, WORDS) as write:
        for key, lattice in lattices.items():
            write(key, lattice)
    again = dict(read_lattices(form, WORDS))
    assert list(again) == list(lattices)
    for key, lattice in lattices.items():
        with_ids = lattice.frame_ids is not None and form.startswith("ark")
        assert (again[key].frame_ids is not None) == with_ids
        assert describe(again[key], with_ids) == describe(lattice, with_ids)


def test_lattices_longer_than_a_buffer_through_scp(tmp_path):
    lattices = [random_lattice(seed, states=150) for seed in range(3)]
    with write_lattices(f"ark,scp:{tmp_path}/a,{tmp_path}/s") as write:
        for index, lattice in enumerate(lattices):
            write(str(index), lattice)
    for specifier in f"scp:{tmp_path}/s", f"ark:cat '{tmp_path}/a' |":
        for lattice, (_, again) in zip(lattices, read_lattices(specifier), strict=True):
            paths = [each.graph_cost[best_path(each, Scales())].tolist() for each in (lattice, again)]
            assert paths[0] == paths[1]


@pytest.mark.parametrize("form", ["ark", "ark,t"])
def test_a_state_with_two_final_arcs(form, tmp_path):
    lattice = random_lattice(0)
    ending = lattice.target == lattice.states - 1
    lattice = replace(lattice, target=np.where(ending, FINAL, lattice.target), word=lattice.word * ~ending)
    with write_lattices(f"{form}:{tmp_path}/x") as write:
        write("k", lattice)
    assert describe(next(read_lattices(f"ark:{tmp_path}/x"))[1]) == describe(lattice)


def test_kaldis_own_bytes_come_back(samples, tmp_path):
    with write_table(f"ark:{tmp_path}/x", LATTICE) as write:
        for key, stored in read_table(f"ark:{samples}/kaldi/digits/lat.1.gz", LATTICE):
            write(key, stored)
    original = gzip.decompress((samples / "kaldi/digits/lat.1.gz").read_bytes())
    properties = re.compile(rb"(?<=compactlattice44.{8}).{8}", re.DOTALL)  # what OpenFst has found out so far
    assert properties.sub(b"", (tmp_path / "x").read_bytes()) == properties.sub(b"", original)


def test_state_level_binary_from_openfst(read, tmp_path):
    kaldifst = pytest.importorskip("kaldifst")
    fst = kaldifst.Lattice()
    end, fst.start, middle = (fst.add_state() for _ in range(3))
    fst.add_arc(fst.start, kaldifst.LatticeArc(7, 3, kaldifst.LatticeWeight(1, 2), middle))
    fst.add_arc(middle, kaldifst.LatticeArc(0, 4, kaldifst.LatticeWeight(4, 8), end))
    fst.set_final(end, kaldifst.LatticeWeight(16, 32))
    fst.write(str(tmp_path / "fst"))
    (entry,) = read("ark", b"k " + (tmp_path / "fst").read_bytes())
    assert describe(entry.lattice, with_ids=True) == [([3, 4], [7], 42, 21)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "k\n0 1 3 1,2,7\n1 2 4 4,8,\n2 16,32,9\n\n",
        "k \r\n9 5 3 1,2,7\r\n1 16,32,9\r\n5 1 4 4,8\r\n5 6 1 0,0,\r\n9 1 2 Infinity,Infinity,",
        "k\n0 1 7 3 1,2\n1 2 0 4 20,40\n2 3 9 0\n3\n",
    ],
    ids=["compact", "unsorted with a dead end", "state-level"],
)
def test_kaldi_text(text, encoding, read):
    (entry,) = read("ark", text.encode(encoding))
    assert describe(entry.lattice, with_ids=True) == [([3, 4], [7, 9], 42, 21)]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("0 1 1\n1 0 1\n1", "cycle"),
        ("0 0 1\n0", "cycle"),
        ("0 1 5\n1", "word id 5 is not in the symbol table"),
        ("0 1 1 nan,0,\n1", "not a number"),
    ],
)
def test_an_unusable_lattice_is_named_or_on_request_skipped(body, message, read, caplog):
    text = f"bad\n{body}\n\ngood\n0\n"
    with pytest.raises(InputError, match=f"key bad: .*{message}"):
        read("ark", text, WORDS)
    assert [entry.key for entry in read("ark,p", text, WORDS)] == ["good"]
    assert "skipped 1" in caplog.text


@pytest.mark.parametrize(
    ("body", "message"), [("0 1 1", "no final state"), ("0 1 1\n2", "no path"), ("", "empty")]
)
def test_a_lattice_without_a_path_is_named_and_counted(body, message, read, caplog):
    assert [entry.key for entry in read("ark", f"bad\n{body}\n\ngood\n0\n")] == ["good"]
    assert re.search(f"key bad: .*{message}", caplog.text) and "skipped 1" in caplog.text


def test_states_in_any_order_and_with_any_numbers():
    for seed in range(20):
        lattice, chance = random_lattice(seed), np.random.default_rng(seed)
        names = np.append(chance.choice(10 ** (1 + seed % 9), lattice.states, replace=False), FINAL)
        arcs = chance.permutation(len(lattice.word))
        shuffled = lattice.rewired(arcs, names[lattice.source[arcs]], names[lattice.target[arcs]])
        ordered = put_in_order(shuffled, int(names[0]))
        assert describe(ordered) == describe(lattice)
        assert ((ordered.target > ordered.source) | (ordered.target == FINAL)).all()


@pytest.mark.parametrize("text", ["k\n0 1 the 0,0,\n1", "k\n0 1 1 0,0,1__2\n1", "k [ 1 2 ]", "k \0BFM "])
def test_what_is_no_kaldi_lattice(text, read):
    with pytest.raises(InputError, match="key k"):
        read("ark", text)


@pytest.mark.parametrize(
    "text",
    [
        SLF,
        "# made by hand\n"
        + SLF.replace(" S=", "\tSTART=").replace(" W=", " WORD=").replace(" a=", " acoustic="),
        SLF.replace("'em", '"\'em"').replace("W=a", "W=\\141").replace("\n", " # note\r\n"),
        SLF.replace("I=0", "I=9").replace("S=0", "S=9"),
        SLF.replace("l=-8 r=-16", "l=-8 r=-4").replace("lmscale", "prscale=8 lmscale"),
    ],
    ids=["plain", "long names", "quotes", "unsorted", "prscale"],
)
def test_slf(text, read):
    (entry,) = read("slf", text)
    assert (entry.key, entry.words, entry.scales) == ("line", ["<eps>", "a", "'em"], Scales(1, 2, 3))
    assert describe(entry.lattice) == SLF_PATHS


def test_slf_with_words_on_nodes_and_another_base(read):
    (entry,) = read("slf", "base=10\nI=0 t=0.1 W=x\nI=1 t=0.3 W=y\nJ=0 S=0 E=1 a=-1")
    assert entry.transcript(best_path(entry.lattice, entry.scales)) == ["x", "y"]
    assert describe(entry.lattice)[0][1:] == (30, round(math.log(10), 4), 0)


def test_slf_keeps_its_scales(read, tmp_path):
    (entry,) = read("slf", SLF)
    with write_entries(f"slf:{tmp_path}/x.slf") as write:
        write(entry)
    (again,) = read_entries(f"slf:{tmp_path}/x.slf")
    assert again.scales == entry.scales


@pytest.mark.parametrize("seed", range(10))
def test_written_slf_has_one_word_per_node_and_one_null_end(seed, tmp_path):
    with write_lattices(f"slf:{tmp_path}/x.slf", WORDS) as write:
        write("k", random_lattice(seed))
    text = (tmp_path / "x.slf").read_text()
    links = re.findall(r"S=(\d+) E=(\d+) W=(\S+)", text)
    entering = {end: word for _, end, word in links}
    assert all(entering[end] == word for _, end, word in links)
    nodes = set(re.findall(r"^I=(\d+)", text, re.M))
    assert [entering[end] for end in nodes - {start for start, _, _ in links}] == ["!NULL"]
    assert len(nodes - entering.keys()) == 1


SPHINX = """VERSION=1.0
start=2
end=0
I=0 t=0.9 W={last}
I=1 t=0.4 W=go
I=2 t=0 W=!SENT_START
J=0 S=1 E=0 a=-6 p=1
J=1 S=2 E=1 a=-4 p=1
"""


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("# Lattice generated by PocketSphinx\n" + SPHINX.replace(" p=1", ""), "!SENT_END"),
        (SPHINX, "!SENT_END"),
        (SPHINX, "on"),
    ],
)
def test_pocketsphinxs_node_times_are_starts(text, last, pyhwr, tmp_path):
    (tmp_path / "k.slf").write_text(text.format(last=last))
    lines = pyhwr("lattice-to-ctm-conf", f"slf:{tmp_path}/k.slf", "-").out.splitlines()
    assert lines == ["k 1 0.40 0.50 go 1.0", "k 1 0.90 0.00 on 1.0"][: 1 + (last == "on")]


def test_binary_slf_is_named(read):
    with pytest.raises(InputError, match=r"binary SLF.*as text"):
        read("slf", b"VERSION=1.0\nN=2 L=1\nI~\0\0\0\0 t~\0\0\0\0\nI~\0\0\0\1 t~\x3e\xcc\xcc\xcd\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("L=3", "L=4", "declares 4 links"),
        ("S=0 E=2", "S=1 E=1", "cycle"),
        ("S=0 E=2", "S=2 E=0", "cycle"),
        ("S=0 E=2", "S=0 E=7", "no line I=7"),
        ("S=0 E=1", "S=0 E=2", "both start"),
        ("a=-32", "a=-3,2", "J=2 needs a number for a="),
        ("t=0.50", "t=1e30", "limit"),
        ("t=0.50", "L=inner", "sub-lattices"),
        ("W=a", "W=b", "'b' is not in the symbol table"),
    ],
)
def test_bad_slf(old, new, message, read):
    with pytest.raises(InputError, match=f"key line: .*{message}"):
        read("slf", SLF.replace(old, new), ["<eps>", "a", "'em"])


@pytest.mark.parametrize("key", ["../up", ".hidden"])
def test_a_key_stays_inside_its_folder(key, tmp_path):
    with pytest.raises(InputError, match="file name"), write_entries(f"slf:{tmp_path}/out") as write:
        write(Entry(key, random_lattice(0)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["ark", "ark,t", "slf"])
def test_fuzzing_finds_only_input_errors(kind, read, tmp_path, execution):
    with write_lattices(f"{kind}:{tmp_path}/seed.x") as write:
        write("k", random_lattice(1, states=3))
    original, chance, refused = (tmp_path / "seed.x").read_bytes(), random.Random(0), 0
    pieces = [
        b"\0",
        b"\xff\xff\xff\x7f",
        b"\xff" * 4,
        b"\x01",
        b"\n",
        b" ",
        b"-",
        b"9" * 20,
        b"e99",
        b"=",
        b'"',
        b"\\",
    ]
    for _ in range(500):
        content = bytearray(original)
        for _ in range(chance.randint(1, 2)):
            at, piece = chance.randrange(len(content)), chance.choice(pieces)
            content[at : at + len(piece)] = piece
        try:
            for entry in read(kind, bytes(content[: chance.choice([None, None, None, at])])):
                assert entry.lattice.target[best_path(entry.lattice, entry.scales)[-1]] == FINAL
        except InputError:
            refused += 1
    assert 0 < refused < 500
