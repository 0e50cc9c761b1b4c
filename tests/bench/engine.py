"""Scoring, training and decoding as whole commands, beside Kaldi's programs on the same model."""

import numpy as np

from pyhwr.formats.codecs import INT_VECTOR, MATRIX, VECTOR
from pyhwr.formats.keyed import read_symbols
from pyhwr.formats.tables import read_object, read_table
from pyhwr.hmm.statistics_file import sum_statistics
from pyhwr.lm.tokens import detokenize
from pyhwr.scoring.errors import Pair, Unit, total_errors
from tests.bench.system import write_lines
from tests.bench.timing import Cost, compared

ALIGNMENT_BEAMS = (10, 25, 50, 100, 250)  # in units of log-likelihood; Kaldi's recipes use 100
SAME_ALIGNMENTS = 0.95  # the share of lines on which Kaldi's beam must find our best path
# Kaldi's beam and max-active, from the fastest to the slowest.
LIMITS = ((10, 500), (12, 1000), (14, 2500), (17, 5000), (20, 10_000), (25, 20_000))
LATTICE_BEAM = 6  # as in Kaldi's recipes for Gaussian models
ALLOWANCE = 0.005  # Kaldi's word accuracy counts as equal if it is this near
SAME_WORDS = 0.85  # the share of lines that both must then read alike; both sides make search errors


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


def likelihoods(bench):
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
    return compared(ours, theirs) | start_up | {"lines": len(lines)}


def training_pass(bench):
    """Our Baum-Welch pass against Kaldi's alignment, at the narrowest beam that will do, and accumulation."""
    lines = _prepare(bench, bench.system.train)
    ours, start_up = _ours(bench, "gmm-acc-stats model ark:{}/feats.ark data/text ours")
    bench.ours("gmm-align model ark:data/feats.ark data/text ark:best")
    best = {key: alignment // 2 for key, alignment in _table(bench, "best", INT_VECTOR)}
    bench.theirs("compile-train-graphs kaldi/tree kaldi.mdl kaldi/lang/L.fst ark:kaldi/text.int ark:graphs")
    for beam in ALIGNMENT_BEAMS:
        aligning = bench.theirs(
            f"gmm-align-compiled --beam={beam} --retry-beam=1000 "
            "kaldi.mdl ark:graphs ark:data/feats.ark ark:ali"
        )
        bench.theirs("ali-to-pdf kaldi.mdl ark:ali ark:states")
        same = sum(
            np.array_equal(best.get(key), states) for key, states in _table(bench, "states", INT_VECTOR)
        )
        if same >= SAME_ALIGNMENTS * len(best):
            break
    assert same >= SAME_ALIGNMENTS * len(best), f"the alignments agree on only {same} of {len(best)} lines"
    adding = bench.theirs("gmm-acc-stats-ali kaldi.mdl ark:data/feats.ark ark:ali theirs")
    bench.theirs("gmm-est --write-occs=occupancy kaldi.mdl theirs updated.mdl")
    frames = sum_statistics([bench.folder / "ours"])[0].frames
    moved = abs(frames - read_object(str(bench.folder / "occupancy"), VECTOR)).sum() / frames.sum()
    assert moved < 0.05, f"the states' counts differ by {moved:.1%}"
    theirs = Cost(aligning.seconds + adding.seconds, max(aligning.peak_mb, adding.peak_mb))
    details = {"lines": len(lines), "kaldi_beam": beam, "same_alignments": same / len(best)}
    return compared(ours, theirs) | start_up | details


def _read(bench, name, symbols, lines):
    """The text of each line, and the word errors."""
    words, ids = read_symbols(bench.folder / symbols), dict(_table(bench, name, INT_VECTOR))
    texts = [detokenize(words[i] for i in ids.get(f"{number:06}", [])) for number in range(len(lines))]
    return texts, total_errors(map(Pair, (line.text for line in lines), texts), Unit.alnum_words)


def decoding(bench):
    """Ours has the recipe's settings. Kaldi's limits widen until it is as accurate."""
    lines, scale = _prepare(bench, bench.system.test), bench.system.search.acoustic_scale
    bench.ours("mkgraph --lm=lm.arpa model graph")
    ours, start_up = _ours(
        bench, "gmm-latgen-faster --config=search.conf model graph ark:{}/feats.ark ark:lat ark:ours"
    )
    our_texts, our_errors = _read(bench, "ours", "graph/words.txt", lines)
    bench.theirs(
        "arpa2fst --disambig-symbol=#0 --read-symbol-table=kaldi/lang/words.txt kaldi/lang/G.arpa G.fst"
    )
    bench.theirs(
        f"compile-graph --read-disambig-syms=kaldi/lang/phones/disambig.int --self-loop-scale={scale} "
        "kaldi/tree kaldi.mdl kaldi/lang/L_disambig.fst G.fst HCLG.fst"
    )
    races = {}
    for beam, max_active in LIMITS:
        theirs = bench.theirs(
            f"gmm-latgen-faster --acoustic-scale={scale} --beam={beam} --max-active={max_active} "
            f"--allow-partial --lattice-beam={LATTICE_BEAM} "
            "kaldi.mdl HCLG.fst ark:data/feats.ark ark:lat ark:theirs"
        )
        texts, errors = _read(bench, "theirs", "kaldi/lang/words.txt", lines)
        same = float(np.mean(np.array(texts) == our_texts))
        race = compared(ours, theirs) | {"kaldi_accuracy": errors.accuracy, "same_lines": same}
        races[f"beam {beam}, max-active {max_active}"] = race
        if equal := errors.accuracy >= our_errors.accuracy - ALLOWANCE:
            break
    assert equal and same >= SAME_WORDS, f"the decoders disagree: {races}"
    totals = {"lines": len(lines), "words": our_errors.length, "ours_accuracy": our_errors.accuracy}
    return {"ratio": race["ratio"], **totals, **start_up, **races}
