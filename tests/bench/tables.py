"""Whole commands on lattices and features, under Kaldi's names, beside Kaldi's programs."""

import filecmp
import gzip
import sys
from itertools import cycle, islice
from statistics import geometric_mean

import numpy as np

from pyhwr.formats.codecs import INT_VECTOR, MATRIX
from pyhwr.formats.tables import read_table, write_table
from pyhwr.lattice.kaldi import LATTICE
from tests.bench.system import write_lines
from tests.bench.timing import compared

LATTICE_BYTES, FEATURE_BYTES = 300e6, 1e9
TEXT_SHARE = 0.2  # of the features, since Kaldi takes minutes over all of them as text
ROUNDS, REPEATED_BELOW_SECONDS = 2, 5
# Kaldi adds costs up in float32, so it may choose otherwise between paths that nearly tie.
SAME_ENTRIES = 0.995


def _shape(arcs):
    """States count by rank, since some builds of Kaldi keep those that pruning leaves without an arc."""
    ranks = np.unique([arcs.source, arcs.target], return_inverse=True)[1]
    return np.concatenate([ranks.ravel(), arcs.word, arcs.frames])


def _same_lattice(ours, theirs):
    return np.array_equal(_shape(ours.arcs), _shape(theirs.arcs)) and all(
        abs(getattr(ours.arcs, name) - getattr(theirs.arcs, name)).max() < 0.1
        for name in ("graph_cost", "acoustic_cost")
    )


LATTICES, WORDS = (LATTICE, _same_lattice, SAME_ENTRIES), (INT_VECTOR, np.array_equal, SAME_ENTRIES)
MATRICES = MATRIX, lambda ours, theirs: np.allclose(ours, theirs, 1e-6, 1e-6), 1
JOBS = {
    "lattice-best-path": ("lattice-best-path --acoustic-scale=0.1 ark:lat{} ark,t:OUT", WORDS),
    "lattice-copy": ("lattice-copy ark:lat{} ark:OUT", LATTICES),
    "lattice-prune": ("lattice-prune --acoustic-scale=0.1 --beam=5 ark:lat{} ark:OUT", LATTICES),
    "lattice-to-nbest": ("lattice-to-nbest --acoustic-scale=0.1 --n=10 ark:lat{} ark:OUT", LATTICES),
    "copy-feats": ("copy-feats ark:plain{} ark:OUT", MATRICES),
    "compress": ("copy-feats --compress=true ark:plain{} ark:OUT", MATRICES),
    "uncompress": ("copy-feats ark:compress{} ark:OUT", MATRICES),
    "to-text": ("copy-feats ark:part{} ark,t:OUT", MATRICES),
    "from-text": ("copy-feats ark:to-text{} ark:OUT", MATRICES),
}


def _write_inputs(bench):
    """Full-size archives, which repeat the system's lines, and small ones to compile the loops on."""
    folder, lines = bench.folder, bench.system.train + bench.system.test
    count = FEATURE_BYTES * bench.size / np.mean([line.features.nbytes for line in lines])
    for name, size in ("plain", count), ("part", count * TEXT_SHARE), ("plain.small", 20), ("part.small", 20):
        write_lines(folder / "data", islice(cycle(lines), round(size)))
        (folder / "data/feats.ark").rename(folder / name)
    if not bench.system.lattices:
        bench.ours("mkgraph --lm=lm.arpa model graph")
        bench.ours("gmm-latgen-faster --config=search.conf model graph ark:plain.small ark:decoded.gz")
    parts = [gzip.decompress(path.read_bytes()) for path in bench.system.lattices or [folder / "decoded.gz"]]
    with (folder / "lat").open("wb") as stream:
        for part in cycle(parts):
            if stream.write(part) and stream.tell() >= LATTICE_BYTES * bench.size:
                break
    with write_table(f"ark:{folder / 'lat.small'}", LATTICE) as write:
        for entry in islice(read_table(f"ark:{folder / 'lat'}", LATTICE), 300):
            write(*entry)


def _check_agreement(folder, codec, agree, wanted):
    if filecmp.cmp(folder / "ours", folder / "theirs", shallow=False):
        return 1.0
    pairs = zip(*(read_table(f"ark:{folder / side}", codec) for side in ("ours", "theirs")), strict=True)
    share = np.mean([our[0] == their[0] and agree(our[1], their[1]) for our, their in pairs])
    assert share >= wanted, f"only {share:.2%} of the entries agree"
    return float(share)


def _race(bench, line):
    """Each side's fastest run. Long jobs run once."""
    tries = []
    for _ in range(ROUNDS):
        for side in "ours", "theirs":
            (bench.folder / side).unlink(missing_ok=True)
        ours = bench.ours("--as-kaldi " + line.replace("OUT", "ours"))
        tries.append((ours, bench.theirs(line.replace("OUT", "theirs"))))
        if tries[0][1].seconds > REPEATED_BELOW_SECONDS:
            break
    return compared(*map(min, zip(*tries, strict=True)))


def measure(bench):
    """The ratio is the geometric mean over the jobs."""
    _write_inputs(bench)
    figures = {}
    for name, (line, comparison) in JOBS.items():
        bench.ours("--as-kaldi " + line.format(".small").replace("OUT", f"{name}.small"))
        figures[name] = _race(bench, line.format(""))
        figures[name]["same_entries"] = _check_agreement(bench.folder, *comparison)
        if name in ("compress", "to-text"):  # the next job's input
            (bench.folder / "theirs").rename(bench.folder / name)
    ratios = [job["ratio"] for job in figures.values()]
    return {"ratio": geometric_mean(ratios), "lowest_ratio": min(ratios), **figures}


def start_up(bench):
    """Seconds for one tiny entry, and for a small archive that is just enough to load the compiled loops."""
    for name, text in ("lattice", "k\n0 1 1\n1\n\n"), ("matrix", "k [ 1 2 ]\n"), ("words", "k a b\n"):
        (bench.folder / name).write_text(text)
    (bench.folder / "arcs").write_text("k\n" + "0 1 1\n" * 20_000 + "1\n\n")
    bench.theirs("lattice-copy ark:arcs ark:large")
    lines = {
        "lattice-best-path": "lattice-best-path ark:lattice ark:OUT",
        "lattice-best-path, compiled": "lattice-best-path ark:large ark:OUT",
        "copy-feats": "copy-feats ark:matrix ark:OUT",
        "compute-wer": "compute-wer ark:words ark:words",
    }
    return {name: _race(bench, line) for name, line in lines.items()}


def streaming(bench):
    """Peak memory while copying a table, and one that is ten times as long. It needs no peer."""
    matrix, figures = np.ones((50, 24), np.float32), {}
    script = "import pyhwr; sum(len(matrix) for _, matrix in pyhwr.read_table('scp:in.scp'))"
    for count in (round(entries * bench.size) for entries in (20_000, 200_000)):
        with write_table(f"ark,scp:{bench.folder}/in.ark,{bench.folder}/in.scp", MATRIX) as write:
            for number in range(count):
                write(f"line-{number:06}", matrix)
        costs = {
            "copy_ark": bench.ours("copy-feats ark:in.ark ark:/dev/null"),
            "copy_scp": bench.ours("copy-feats scp:in.scp ark:/dev/null"),
            "from_python": bench.run([sys.executable, "-c", script])[0],
        }
        figures[f"{count:,} entries"] = {f"{name}_mb": round(cost.peak_mb) for name, cost in costs.items()}
    return figures
