"""Under Kaldi's names, each command gives what Kaldi's own program gives."""

import re
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from pyhwr.cli.main import run
from pyhwr.formats.codecs import MATRIX, VECTOR
from pyhwr.formats.keyed import write_keyed
from pyhwr.formats.tables import read_table, write_table
from pyhwr.lattice.tables import read_lattices, write_lattices
from tests.lattice.examples import describe, random_lattice

NUMBER = re.compile(r"-?[0-9.]+(?:e[-+][0-9]+)?")
KEYS = [f"{writer}-{line}" for writer in "abc" for line in range(10)]


@pytest.fixture
def program(kaldi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line):
        name, *arguments = shlex.split(line)
        return subprocess.run([kaldi / name, *arguments], capture_output=True, text=True, check=True)

    return call


@pytest.fixture
def both(program, pyhwr):
    """Run a line on both sides. Each gives its standard output, and then the files OUT1, OUT2 and so on."""

    def call(line):
        theirs = program(line.replace("OUT", "theirs")).stdout
        ours = pyhwr("--as-kaldi", *shlex.split(line.replace("OUT", "ours"))).out
        numbers = re.findall(r"OUT(\d)", line)
        return [
            [printed, *(Path(side + number).read_text("latin-1") for number in numbers)]
            for side, printed in (("ours", ours), ("theirs", theirs))
        ]

    return call


def assert_close(ours, theirs, tolerance):
    """The same text, but for numbers that differ by rounding."""
    for our, their in zip(ours, theirs, strict=True):
        assert NUMBER.sub("#", our) == NUMBER.sub("#", their)
        numbers = (np.array(NUMBER.findall(text), float) for text in (our, their))
        np.testing.assert_allclose(*numbers, rtol=2e-5, atol=tolerance)
    assert any(theirs)


@pytest.fixture(params=["random", "real"])
def lattices(request, program):
    """lat, its references, and its n-best lists."""
    if request.param == "real":
        folder = request.getfixturevalue("samples") / "kaldi/digits"
        program(f"lattice-copy 'ark:gunzip -c {folder}/lat.1.gz|' ark:lat")
    else:
        with write_lattices("ark:lat") as write:
            for seed, key in enumerate(KEYS):
                write(key, random_lattice(seed))
    keys, chance = [key for key, _ in read_lattices("ark:lat")], np.random.default_rng(0)
    write_keyed(
        "ref", {key: " ".join(map(str, chance.integers(1, 6, chance.integers(1, 6)))) for key in keys[1:]}
    )
    program("lattice-to-nbest --n=3 ark:lat ark:nbest")
    if request.param == "random":
        with Path("lat").open("ab") as stream:
            stream.write(b"empty \n\n")


@pytest.mark.parametrize(
    "line",
    [
        "lattice-copy ark:lat ark,t:-",
        "lattice-copy --include=ref ark:lat ark,t:-",
        "lattice-copy --exclude=ref ark:lat ark,t:-",
        "lattice-scale --inv_acoustic_scale=12 --print-args=false --verbose=1 ark:lat ark,t:-",
        "lattice-scale --lm-scale=2 --acoustic2lm-scale=0.1 --lm2acoustic-scale=3 ark:lat ark,t:-",
        "lattice-add-penalty --word-ins-penalty=0.5 ark:lat ark,t:-",
        "lattice-best-path --acoustic-scale=0.3 --word-symbol-table= ark:lat ark,t:- ark:OUT1",
        "lattice-best-path --lm-scale=3 ark:lat '' ark,t:OUT1",
        "lattice-depth ark:lat ark,t:- ",
        "lattice-oracle ark:lat ark:ref '' ark,t:OUT1",
        "lattice-oracle --wildcard-symbols=2:3 ark:lat ark:ref ark:/dev/null ark:OUT1",
        "nbest-to-ctm ark:nbest -",
        "nbest-to-ctm --frame-shift=0.03 --print-silence=true ark:nbest -",
    ],
)
def test_the_same_bytes_from_lattices(both, lattices, line):
    ours, theirs = both(line)
    assert ours == theirs and any(theirs)


@pytest.mark.parametrize(
    ("line", "tolerance"),
    [
        ("lattice-prune --inv-acoustic-scale=10 --beam=1.5 ark:lat ark,t:-", 1e-4),
        ("lattice-1best --lm-scale=7 --word-ins-penalty=2 ark:lat ark,t:-", 1e-4),
        ("lattice-to-nbest --n=4 --acoustic-scale=0.2 ark:lat ark,t:-", 1e-4),
        ("lattice-to-nbest ark:lat ark,t:-", 1e-4),
        ("nbest-to-linear ark:nbest ark,t:OUT1 ark,t:OUT2 ark,t:OUT3 ark,t:OUT4", 1e-4),
        ("lattice-mbr-decode --acoustic-scale=0.1 ark:lat ark,t:- ark,t:OUT1", 1e-3),
        ("lattice-mbr-decode --lm-scale=0.5 --one-best-times ark:lat ark,t:- '' '' ark,t:OUT1", 1e-3),
        ("lattice-to-ctm-conf --inv-acoustic-scale=10 ark:lat -", 0.011),
        ("lattice-to-ctm-conf --decode-mbr=false --confidence-digits=4 --print-silence ark:lat -", 0.011),
        ("lattice-to-ctm-conf --decode-mbr=false --acoustic-scale=0.1 ark:lat ark:best OUT1", 0.011),
    ],
)
def test_the_same_within_rounding_from_lattices(both, program, lattices, line, tolerance):
    if "ctm" in line:  # Kaldi's program does not get past an empty lattice
        Path("lat").write_bytes(Path("lat").read_bytes().removesuffix(b"empty \n\n"))
    program("lattice-best-path ark:lat ark:best")
    assert_close(*both(line), tolerance)


def test_confusion_networks_differ_only_where_two_alignments_tie(both, lattices):
    ours, theirs = both("lattice-mbr-decode --acoustic-scale=0.1 ark:lat '' '' ark,t:OUT1 ark,t:OUT2")
    lines, same = list(zip(*("".join(side).splitlines() for side in (ours, theirs)), strict=True)), 0
    for our, their in lines:
        with suppress(AssertionError):
            assert_close([our], [their], 1e-3)
            same += 1
    assert same > 0.9 * len(lines)


def test_kaldi_reads_our_binary_networks(program, pyhwr, lattices):
    pyhwr("lattice-mbr-decode", "ark:lat", "", "", "ark:binary")
    text = pyhwr("lattice-mbr-decode", "ark:lat", "", "", "ark,t:-").out
    assert_close([text], [program("copy-post ark:binary ark,t:-").stdout], 1e-6)


def test_lists_become_lattices_again(both, program, lattices):
    program("nbest-to-linear ark:nbest ark:ali ark:words ark:graph ark,t:acoustic")
    ours, theirs = both("linear-to-nbest ark:ali ark:words ark:graph ark:acoustic ark,t:-")
    assert ours == theirs
    both("nbest-to-lattice ark:nbest ark:OUT1")
    ours, theirs = (
        {key: describe(each) for key, each in read_lattices(f"ark:{side}1")} for side in ("ours", "theirs")
    )
    assert ours == theirs


@pytest.mark.parametrize("form", ["ark", "ark,t"])
@pytest.mark.parametrize("compact", ["true", "false"])
def test_each_reads_the_others_lattices(program, pyhwr, form, compact):
    made = {key: random_lattice(2 * seed + 1) for seed, key in enumerate(KEYS)}  # these have frame ids
    with write_lattices("ark:lat") as write:
        for key, lattice in made.items():
            write(key, lattice)
    pyhwr("lattice-copy", f"--write-compact={compact}", "ark:lat", f"{form}:ours")
    program(f"lattice-copy --write-compact={compact} ark:ours ark:theirs")
    copies = dict(read_lattices("ark:theirs"))
    assert copies.keys() == made.keys()
    for key, lattice in made.items():
        assert describe(copies[key], with_ids=True) == describe(lattice, with_ids=True)


def test_the_log_lines_that_scripts_read(program, pyhwr, lattices):
    for line, fields in (
        ("lattice-depth ark:lat", [3, 5, 7]),
        ("lattice-oracle ark:lat ark:ref ''", [3, 4, 6, 8]),
    ):
        logs = pyhwr("--as-kaldi", *shlex.split(line)).err, program(line).stderr
        ours, theirs = (re.search(".* Overall .*", log)[0].split() for log in logs)
        assert [ours[field] for field in fields] == [theirs[field] for field in fields]


@pytest.mark.parametrize(
    "line",
    [
        "compute-wer --text --mode=present ark:ref ark,p:hyp",
        "compute-wer --mode=all ark:ref ark:hyp",
        "compute-wer-bootci --mode=present ark:ref ark:hyp",
        "compute-wer-bootci --mode=all --replications=500 ark:ref ark:hyp ark:other",
        "align-text --special-symbol='***' ark:ref ark:hyp ark,t:-",
    ],
)
def test_the_same_scores(both, line):
    chance, words = np.random.default_rng(1), ["a", "b", "c", "d\xa0d", "é", "e\u0301"]
    for name, first in ("ref", 0), ("hyp", 2), ("other", 1):
        write_keyed(
            name, {f"k{n:03}": " ".join(chance.choice(words, chance.integers(9))) for n in range(first, 200)}
        )
    ours, theirs = both(line)
    assert [*map(str.rstrip, ours[0].split("\n"))] == [*map(str.rstrip, theirs[0].split("\n"))]


@pytest.fixture(params=["random", "real"])
def features(request, program):
    if request.param == "real":
        program(f"copy-feats ark:{request.getfixturevalue('samples')}/kaldi/vesely/feats.ark ark:feats")
    else:
        chance = np.random.default_rng(2)
        with write_table("ark:feats", MATRIX) as write:
            for rows, key in enumerate(KEYS, 2):
                write(key, (chance.normal(1, 1, (rows, 5)) * [1e-5, 1, 3, 100, 1]).astype(np.float32))
    matrices = dict(read_table("ark:feats", MATRIX))
    write_keyed("utt2spk", {key: key[0] for key in matrices})
    write_keyed(
        "spk2utt", {w: " ".join(key for key in matrices if key[0] == w) for w in {key[0] for key in matrices}}
    )
    with write_table("ark:weights", VECTOR) as write:
        for key, matrix in matrices.items():
            write(key, np.linspace(0.5, 2, len(matrix), dtype=np.float32))


@pytest.mark.parametrize(
    "line",
    [
        "copy-feats --write-num-frames=ark,t:OUT1 ark:feats ark,t:-",
        "copy-feats --write-num-frames=ark:OUT1 'ark:cat feats|' ark:OUT2",
        *(f"copy-feats --compress=true --compression-method={n} ark:feats ark:OUT1" for n in range(1, 8)),
        "copy-vector ark:weights ark,t:-",
        "feat-to-len ark:feats ark,t:-",
        "feat-to-dim ark:feats -",
        "select-feats 3,0-1 ark:feats ark,t:-",
        "paste-feats ark:feats ark:feats ark:OUT1",
    ],
)
def test_the_same_bytes_from_features(both, features, line):
    ours, theirs = both(line)
    assert ours == theirs and any(theirs)


@pytest.mark.parametrize(
    "line",
    [
        "copy-feats ark:packed ark,t:-",
        "compute-cmvn-stats --weights=ark:weights ark:feats ark,t:-",
        "compute-cmvn-stats --spk2utt=ark:spk2utt ark:feats ark,t:-",
        "compute-cmvn-stats --binary=false ark:feats -",
        "apply-cmvn --utt2spk=ark:utt2spk ark:writers ark:feats ark,t:-",
        "apply-cmvn --utt2spk=ark:utt2spk --norm-vars=true --skip-dims=1:2 ark:writers ark:feats ark,t:-",
        "apply-cmvn --norm-vars=true --reverse=true all ark:feats ark,t:-",
        "add-deltas ark:feats ark,t:-",
        "add-deltas --delta-order=3 --delta-window=1 --truncate=2 ark:feats ark,t:-",
    ],
)
def test_the_same_within_rounding_from_features(both, program, features, line):
    program("copy-feats --compress=true ark:feats ark:packed")
    program("compute-cmvn-stats --spk2utt=ark:spk2utt ark:feats ark:writers")
    program("compute-cmvn-stats ark:feats all")
    assert_close(*both(line), 2e-4)


@pytest.mark.parametrize(
    "line",
    [
        "lattice-1best --word-ins-penalty=-1 ark:lat ark,t:OUT",
        "lattice-add-penalty --word-ins-penalty=-1 ark:lat ark,t:OUT",
        "lattice-best-path --word-symbol-table=words ark:lat ark,t:OUT",
        "compute-wer ark:latin1 ark:utf8",
        "compute-wer --mode=all ark:marked ark:gbk",
        "compute-wer ark:wordless ark:utf8",
        "compute-wer --mode=present ark:utf8 ark:empty",
        "compute-wer ark:trn ark:trn",
        "align-text ark:latin1 ark:gbk ark,t:OUT",
        "copy-vector --scale=2 --change_dim=4 ark:vectors ark,t:OUT",
        "copy-vector --scale=2 --change_dim=1 --binary=false vector OUT",
        "paste-feats --binary=false vector vector OUT",
        "add-deltas ark:empty ark:OUT",
        "select-feats 0 ark:empty ark:OUT",
        "feat-to-dim ark:empty ark:OUT",
        "feat-to-dim ark:empty -",
        "copy-feats ark:empty ark:OUT",
        "lattice-copy --ignore-missing --include=utf8 ark:empty ark:OUT",
        "lattice-oracle ark:empty ark:wordless ark:OUT",
        "lattice-prune ark:empty ark:OUT",
    ],
)
def test_the_same_outcome_from_odd_input(kaldi, tmp_path, monkeypatch, capfd, line):
    monkeypatch.chdir(tmp_path)
    files = {
        "lat": b"u\xe9\n0 1 1 2,10,1_1\n1 2 2 1,30,1_1\n0 2 3 2.5,40,1_1_1_1\n2\n\n",
        "words": b"<eps> 0\n\x81\x40 1\nb 2\n\xd6\xd0 3\n",
        "latin1": b"u1 caf\xe9 x\xa0y\r\n",
        "utf8": "u1 café x\n".encode(),
        "gbk": b"u1 \x81\x40 x\n",
        "marked": b"\xef\xbb\xbfu1 \x81\x40 x\n",
        "trn": b"a b (u1)\nc d e (u2)\n",
        "wordless": b"u1\n",
        "vectors": b"u\xe9 [ 1 2 3 ]\n",
        "vector": b"[ 1 2 3 ]\n",
        "empty": b"",
    }
    for name, content in files.items():
        Path(name).write_bytes(content)
    name, *arguments = line.replace("OUT", "theirs").split()
    theirs = subprocess.run([kaldi / name, *arguments], capture_output=True)
    assert bool(run(["--as-kaldi", *line.replace("OUT", "ours").split()])) == bool(theirs.returncode)
    if not theirs.returncode:
        assert capfd.readouterr().out == theirs.stdout.decode()
        written = [b"".join(path.read_bytes() for path in Path().glob(side)) for side in ("ours", "theirs")]
        assert written[0].split() == written[1].split()
