"""Whole commands, start-up included: how their cost grows, and what a second job gains."""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import write_keyed
from pyhwr.formats.tables import write_table
from pyhwr.hmm.model_file import save_model
from pyhwr.lm.arpa import write_arpa
from pyhwr.lm.ngram import BEGIN, END, NgramModel, Ngrams
from pyhwr.lm.tokens import tokenize
from tests.bench.system import ROOT, Line, synthetic_ink

BASE_LINES = {"compute-ink-feats": 100, "gmm-acc-stats": 100, "gmm-latgen-faster": 10}
LINES_FOR_ONE_JOB = {"gmm-acc-stats": 10_000, "gmm-latgen-faster": 1500}
ROUNDS = 2


class Workshop:
    """A scratch folder with a system's model, in which jobs run as they do in a recipe."""

    def __init__(self, system, folder):
        self.system, self.folder = system, folder
        save_model(system.model, folder / "model")
        search = [f"--{name.replace('_', '-')}={value}" for name, value in asdict(system.search).items()]
        self._arguments = {
            "compute-ink-feats": ["ark:in.JOB.ark", "ark:out.JOB.ark"],
            "gmm-acc-stats": ["model", "ark:in.JOB.ark", "text.JOB", "JOB.acc"],
            "gmm-latgen-faster": [*search, "model", "graph", "ark:in.JOB.ark", "ark:lat.JOB.gz"],
            "mkgraph": ["--lm=lm.arpa", "model", "graph"],
        }

    def run(self, command, jobs=1):
        """The wall time of all jobs, and the processor time and peak memory of the first."""
        runner = [sys.executable, ROOT / "utils/run.py", f"JOB=1:{jobs}", "JOB.log"]
        pyhwr = [sys.executable, "-m", "pyhwr", command, *self._arguments[command]]
        began = time.perf_counter()
        subprocess.run([*runner, *pyhwr], cwd=self.folder, check=True)
        wall = time.perf_counter() - began
        seconds, megabytes = re.search(
            r"cpu=(\S+) peak_mb=(\d+)", (self.folder / "1.log").read_text()
        ).groups()
        return wall, {"seconds": float(seconds), "peak_mb": int(megabytes)}

    def make_graph(self, bigram):
        write_arpa(bigram, self.folder / "lm.arpa")
        return self.run("mkgraph")[1]

    def run_on(self, command, lines, count, jobs=1):
        """Give each job `count` lines, going round `lines` as often as it takes."""
        keyed = {f"{number:06}": line for number, line in enumerate(islice(cycle(lines), count))}
        for job in range(1, jobs + 1):
            write_keyed(self.folder / f"text.{job}", {key: line.text for key, line in keyed.items()})
            with write_table(f"ark:{self.folder}/in.{job}.ark", MATRIX) as write:
                for key, line in keyed.items():
                    write(key, line.features)
        return self.run(command, jobs)


@contextmanager
def _workshop(system):
    with tempfile.TemporaryDirectory() as folder:
        yield Workshop(system, Path(folder))


def _joined(lines):
    return Line(" ".join(line.text for line in lines), np.vstack([line.features for line in lines]))


def _as_ink(lines):
    texts = [line.text for line in lines]
    return [Line(text, ink.to_matrix()) for text, ink in zip(texts, synthetic_ink(texts), strict=True)]


def _tenth_of_vocabulary(bigram, lines):
    """The words of the lines, filled up with the likeliest others, and the bigrams between them."""
    needed = np.isin(bigram.words, [BEGIN, END, *(token for line in lines for token in tokenize(line.text))])
    kept = np.sort(np.lexsort([-bigram.orders[0].log_prob, ~needed])[: len(bigram.words) // 10])
    orders = []
    for order in bigram.orders:
        rows = np.isin(order.ids, kept).all(axis=1)
        ids = np.searchsorted(kept, order.ids[rows]).astype(np.int32)
        orders.append(Ngrams(ids, order.log_prob[rows], order.backoff[rows]))
    return NgramModel([bigram.words[word] for word in kept], orders)


def growth(bench):
    """Each case repeats the same ten lines, so that only its size differs from the base."""
    system = bench.system
    test, train = system.test[:10], system.train[:10]
    inputs = {
        "compute-ink-feats": (_as_ink(test), _as_ink([_joined(test)])),
        "gmm-acc-stats": (train, [_joined(train)]),
        "gmm-latgen-faster": (test, [_joined(test)]),
    }
    with _workshop(system) as shop:
        figures = {"mkgraph": {"base": shop.make_graph(_tenth_of_vocabulary(system.bigram, test))}}
        for command, (lines, long_lines) in inputs.items():
            shop.run_on(command, lines, 1)  # compiles the inner loops, if need be
            count = BASE_LINES[command]
            cases = {
                "one_line": (lines, 1),
                "base": (lines, count),
                "lines": (lines, 10 * count),
                "length": (long_lines, count),
            }
            figures[command] = {name: shop.run_on(command, *case)[1] for name, case in cases.items()}
        figures["mkgraph"]["vocabulary"] = shop.make_graph(system.bigram)
        decoding = "gmm-latgen-faster"
        figures[decoding]["vocabulary"] = shop.run_on(decoding, test, BASE_LINES[decoding])[1]
    return figures


def _empty_loops(jobs):
    """The control: jobs that share nothing but the machine."""
    began, code = time.perf_counter(), f"for _ in range({100_000_000 // jobs}): pass"
    for process in [subprocess.Popen([sys.executable, "-c", code]) for _ in range(jobs)]:
        process.wait()
    return time.perf_counter() - began


def _speed_up(wall_seconds):
    one, two = np.min([[wall_seconds(jobs) for jobs in (1, 2)] for _ in range(ROUNDS)], axis=0)
    return {"speed_up": one / two, "one_job_seconds": one, "two_jobs_seconds": two}


def two_jobs(bench):
    """The wall time of one job over that of two, which share its lines. The machine must be idle."""
    system = bench.system
    figures = {"empty_loops": _speed_up(_empty_loops)}
    with _workshop(system) as shop:

        def wall_seconds(command, lines, jobs):
            return shop.run_on(command, lines, LINES_FOR_ONE_JOB[command] // jobs, jobs)[0]

        shop.make_graph(system.bigram)
        for command, lines in zip(LINES_FOR_ONE_JOB, (system.train, system.test), strict=True):
            shop.run_on(command, lines, 1)  # compiles the inner loops, if need be
            figures[command] = _speed_up(partial(wall_seconds, command, lines))
    return figures
