"""Scoring, training and decoding beside Kaldi's programs on the same model, and beside NumPy."""

from collections import Counter

import numpy as np

from pyhwr.formats.codecs import INT_VECTOR, MATRIX, VECTOR
from pyhwr.formats.keyed import read_symbols
from pyhwr.formats.tables import read_object, read_table
from pyhwr.hmm.align import align
from pyhwr.hmm.statistics_file import sum_statistics
from pyhwr.lm.scorer import to_scorer
from pyhwr.lm.tokens import detokenize, tokenize
from pyhwr.plot.picture import save_picture
from pyhwr.scoring.errors import Pair, Unit, total_errors
from tests.bench.system import ROOT, write_lines
from tests.bench.timing import Cost, compared, in_turns

ALIGNMENT_BEAMS = (10, 25, 50, 100, 250)  # in units of log-likelihood; Kaldi's recipes use 100
SAME_ALIGNMENTS = 0.95  # the share of lines on which Kaldi's beam must find our best path
BATCHES = (32, 64, 128, 256, 1024)  # frames that NumPy scores at once; the fastest counts
# Each decoder's beam and max-active. Ours counts HMMs and Kaldi's states, so each has limits of its own.
OUR_LIMITS = ((6, 300), (9, 600), (12, 1000), (16, 1500), (20, 2500), (25, 2500))
KALDI_LIMITS = ((8, 300), (10, 500), (12, 1000), (14, 2500), (17, 5000), (20, 10_000))
LATTICE_BEAM = 6  # for both, as in Kaldi's recipes for Gaussian models
ALLOWANCE = 0.005  # a word error rate counts as equal to Kaldi's best if it is this near
PLOT = ROOT / "build/error-against-time.png"


def _prepare(bench, lines):
    """Write the lines, the first alone to compile the loops on, and the system as Kaldi's files."""
    lines = lines[: max(round(len(lines) * bench.size), 10)]
    write_lines(bench.folder / "data", lines)
    write_lines(bench.folder / "first", lines[:1])
    penalty = bench.system.search.word_ins_penalty
    bench.ours(f"model-to-kaldi --lm=lm.arpa --text=data/text --word-ins-penalty={penalty} model kaldi")
    bench.theirs("gmm-copy kaldi/final.mdl kaldi.mdl")
    return lines


def _ours(bench, line):
    """The cost of a command, and its start-up: the seconds for one line."""
    first = min(bench.ours(line.format("first")) for _ in range(2))
    return bench.ours(line.format("data")), {"ours_seconds_for_one_line": first.seconds}


def _table(bench, name, codec):
    return read_table(f"ark:{bench.folder / name}", codec)


def batched_numpy(emission, batch):
    """A matrix product and a log-sum-exp in place, in float32, laid out so that NumPy's loops are long."""
    precisions, states, widest = 1 / emission.variances, emission.num_states, emission.sizes.max()
    constant = (
        np.log(emission.weights)
        + (np.log(precisions / (2 * np.pi)) - emission.means**2 * precisions).sum(1) / 2
    )
    table = np.zeros((widest, states, 2 * emission.means.shape[1] + 1), np.float32)
    table[..., -1] = -1e30
    owner = emission.state_of_gaussian
    table[np.arange(len(owner)) - emission.offsets[owner], owner] = np.column_stack(
        [emission.means * precisions, -precisions / 2, constant]
    )
    table = table.reshape(widest * states, -1).T.copy()

    def score(frames):
        terms, parts = np.column_stack([frames, frames**2, np.ones(len(frames), np.float32)]), []
        for first in range(0, len(terms), batch):
            densities = (terms[first : first + batch] @ table).reshape(-1, widest, states)
            top = densities.max(axis=1)
            densities -= top[:, None]
            parts.append(top + np.log(np.exp(densities, out=densities).sum(axis=1)))
        return np.concatenate(parts)

    return score


def _beside_numpy(bench):
    emission = bench.system.model.emission
    lines = [emission.prepare(line.features) for line in bench.system.test[: max(round(30 * bench.size), 3)]]
    runs = {batch: batched_numpy(emission, batch) for batch in BATCHES}
    runs["ours"] = lambda frames: emission.score(frames, np.arange(emission.num_states))
    table = np.ones((2 * lines[0].shape[1], len(emission.weights)), np.float32)
    runs["product"] = lambda frames: [(np.hstack([x, x]) @ table).size for x in np.array_split(frames, 6)]
    np.testing.assert_allclose(runs["ours"](lines[0]), runs[BATCHES[0]](lines[0]), rtol=1e-4, atol=1e-3)
    seconds = in_turns(runs, lines)
    ours, product, batch = seconds.pop("ours"), seconds.pop("product"), min(seconds, key=seconds.get)
    pairs = sum(map(len, lines)) * len(emission.weights) / 1e9
    return {
        "ratio": seconds[batch] / ours,
        "gaussians": len(emission.weights),
        "ours_ns_per_gaussian": ours / pairs,
        "numpy_ns_per_gaussian": seconds[batch] / pairs,
        "its_matrix_product_alone": product / pairs,
    }


def likelihoods(bench):
    """The kernel beside batched NumPy and, if Kaldi is there, the whole command beside Kaldi's."""
    if not bench.has_kaldi:
        return _beside_numpy(bench)
    lines = _prepare(bench, bench.system.test)
    ours, start_up = _ours(bench, "gmm-compute-likes model ark:{}/feats.ark ark:ours")
    theirs = bench.theirs("gmm-compute-likes kaldi.mdl ark:data/feats.ark ark:theirs")
    offset = np.log(
        bench.system.model.emission.standardizer.deviation
    ).sum()  # ours are of standardised frames
    for (_, our), (_, their) in zip(
        *(_table(bench, side, MATRIX) for side in ("ours", "theirs")), strict=True
    ):
        np.testing.assert_allclose(our - offset, their, rtol=1e-4, atol=0.02)
    return _beside_numpy(bench) | {
        "gmm-compute-likes": compared(ours, theirs) | start_up | {"lines": len(lines)}
    }


def training_pass(bench):
    """Our Baum-Welch pass against Kaldi's alignment, at its fastest beam that will do, and accumulation."""
    lines = _prepare(bench, bench.system.train)
    ours, start_up = _ours(bench, "gmm-acc-stats model ark:{}/feats.ark data/text ours")
    bench.ours("gmm-align model ark:data/feats.ark data/text ark:best")
    best = {key: alignment // 2 for key, alignment in _table(bench, "best", INT_VECTOR)}
    bench.theirs("compile-train-graphs kaldi/tree kaldi.mdl kaldi/lang/L.fst ark:kaldi/text.int ark:graphs")
    good = {}
    for beam in ALIGNMENT_BEAMS:  # a narrow one can be slow, since it has to retry more lines
        cost = bench.theirs(
            f"gmm-align-compiled --beam={beam} --retry-beam=1000 "
            f"kaldi.mdl ark:graphs ark:data/feats.ark ark:ali{beam}"
        )
        bench.theirs(f"ali-to-pdf kaldi.mdl ark:ali{beam} ark:states")
        same = sum(
            np.array_equal(best.get(key), states) for key, states in _table(bench, "states", INT_VECTOR)
        )
        if same >= SAME_ALIGNMENTS * len(best):
            good[cost] = beam, same
    assert good, f"the alignments agree on only {same} of {len(best)} lines"
    beam, same = good[aligning := min(good)]
    adding = bench.theirs(f"gmm-acc-stats-ali kaldi.mdl ark:data/feats.ark ark:ali{beam} theirs")
    bench.theirs("gmm-est --write-occs=occupancy kaldi.mdl theirs updated.mdl")
    frames = sum_statistics([bench.folder / "ours"])[0].frames
    moved = abs(frames - read_object(str(bench.folder / "occupancy"), VECTOR)).sum() / frames.sum()
    assert moved < 0.05, f"the states' counts differ by {moved:.1%}"
    theirs = Cost(aligning.seconds + adding.seconds, max(aligning.peak_mb, adding.peak_mb))
    details = {"lines": len(lines), "kaldi_beam": beam, "same_alignments": same / len(best)}
    return compared(ours, theirs) | start_up | details


def _read(bench, name, symbols, lines):
    """The text of each line, and the word error rate."""
    words, ids = read_symbols(bench.folder / symbols), dict(_table(bench, name, INT_VECTOR))
    texts = [detokenize(words[i] for i in ids.get(f"{number:06}", [])) for number in range(len(lines))]
    errors = total_errors(map(Pair, (line.text for line in lines), texts), Unit.alnum_words)
    return texts, errors.errors / errors.length


def _check_disagreements(bench, ours, theirs):
    """Where the texts differ, one is a search error. Forced alignment and the LM tell which."""
    system, scorer, wins = bench.system, to_scorer(bench.system.bigram), Counter()

    def cost(line, text):
        tokens = tokenize(text)
        acoustic = -align(system.model, line.features, text, 1e9)[1] if text else np.inf
        graph = -np.log(10) * scorer.score(" ".join(tokens)) + system.search.word_ins_penalty * len(tokens)
        return system.search.acoustic_scale * acoustic + graph

    for line, our, their in zip(system.test, ours, theirs, strict=False):
        wins["same" if our == their else "ours" if cost(line, our) <= cost(line, their) else "kaldi"] += 1
    assert wins["kaldi"] <= wins["ours"], f"at its widest beam, our decoder makes more search errors: {wins}"
    return {"same_lines": wins["same"], "ours_better": wins["ours"], "kaldi_better": wins["kaldi"]}


def _plot(curves, lines):
    from matplotlib.figure import Figure

    axes = Figure((6.4, 4.2), layout="constrained").subplots()
    for (name, runs), marker in zip(curves.items(), "os", strict=True):
        points = [(run["seconds"], 100 * run["wer"]) for run in runs.values()]
        axes.plot(*zip(*points, strict=True), marker=marker, label=name)
        for limits, point in zip(runs, points, strict=True):
            axes.annotate(limits.partition(",")[0], point, (4, 5), textcoords="offset points", size=7)
    axes.set(
        xscale="log",
        xlabel=f"processor seconds for {lines} lines, start-up included",
        ylabel="word error rate, %",
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "235" else "")
    axes.margins(0.1)
    axes.grid(alpha=0.3, which="both")
    axes.legend()
    save_picture(axes.figure, PLOT)


def decoding(bench):
    """Error rate against time, each decoder over its own beams.

    The ratio compares the fastest setting of each that is as accurate as Kaldi's best.
    """
    bench.require_kaldi()
    lines, scale = _prepare(bench, bench.system.test), bench.system.search.acoustic_scale
    bench.ours("mkgraph --lm=lm.arpa model graph")
    bench.theirs(
        "arpa2fst --disambig-symbol=#0 --read-symbol-table=kaldi/lang/words.txt kaldi/lang/G.arpa G.fst"
    )
    bench.theirs(
        f"compile-graph --read-disambig-syms=kaldi/lang/phones/disambig.int --self-loop-scale={scale} "
        "kaldi/tree kaldi.mdl kaldi/lang/L_disambig.fst G.fst HCLG.fst"
    )
    tables = "ark:{}/feats.ark ark:lat ark:words"
    ours = "--config=search.conf {} model graph " + tables
    bench.ours(f"gmm-latgen-faster {ours.format('', 'first')}")  # it compiles the loops
    kaldi = f"--acoustic-scale={scale} --allow-partial {{}} kaldi.mdl HCLG.fst {tables}"
    sides = {
        "pyhwr": (bench.ours, ours, OUR_LIMITS, "graph/words.txt"),
        "Kaldi": (bench.theirs, kaldi, KALDI_LIMITS, "kaldi/lang/words.txt"),
    }
    curves, widest = {name: {} for name in sides}, {}
    for name, (run, arguments, limits, symbols) in sides.items():
        for beam, max_active in limits:
            options = f"--beam={beam} --max-active={max_active} --lattice-beam={LATTICE_BEAM}"
            cost = run(f"gmm-latgen-faster {arguments.format(options, 'data')}")
            widest[name], wer = _read(bench, "words", symbols, lines)
            curves[name][f"beam {beam}, max-active {max_active}"] = {
                "wer": wer,
                "seconds": cost.seconds,
                "peak_mb": round(cost.peak_mb),
            }
    _plot(curves, len(lines))
    good = min(run["wer"] for run in curves["Kaldi"].values()) + ALLOWANCE
    our_time, their_time = (
        min((run["seconds"] for run in runs.values() if run["wer"] <= good), default=np.inf)
        for runs in curves.values()
    )
    return {
        "ratio": their_time / our_time,
        "lines": len(lines),
        **_check_disagreements(bench, *widest.values()),
        **curves,
    }
