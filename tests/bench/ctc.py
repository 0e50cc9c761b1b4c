"""CTC with a word trigram, beside pyctcdecode and flashlight-text. Loading the LM is left out on all sides.

Each decoder's weights are tuned on the first half of the lines, and it then reads the others.
"""

import json
import os
import subprocess
import time
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from pyhwr.decoder.ctc.decoder import CtcDecoder
from pyhwr.decoder.ctc.labels import read_labels
from pyhwr.decoder.ctc.options import CtcOptions
from pyhwr.formats.keyed import read_keyed
from pyhwr.lm.language_model import LanguageModel
from pyhwr.scoring.ctc_tuning import tune
from pyhwr.scoring.errors import Pair, Unit, total_errors
from tests.bench.timing import MissingPeerError

OUR_BEAMS = (5, 6, 7, 8, 10, 14)
# The settings that a peer is tuned with, its grid of weights, and the beams that it is timed with.
PEERS = {
    "pyctcdecode": (
        {"beam": 16},
        {"weight": (0.3, 0.5, 0.8), "bonus": (0, 2, 4), "unknown": (-10, -4)},
        [{"beam": beam} for beam in (4, 8, 16, 32, 100)],
    ),
    "flashlight": (
        {"beam": 50},
        {"weight": (0.3, 0.5, 0.8), "bonus": (-2, 0, 2, 4)},
        [{"beam": b, "tokens": t} for b, t in product((5, 10, 25, 100), (4, 8, 20))],
    ),
}
ALLOWANCE = 0.005  # a setting is as good as a peer's best if its word error rate is this near


@contextmanager
def peers(python, folder):
    """Give `decode(peer, settings, keys)`, which returns the texts and the seconds."""
    command = [python, "-P", Path(__file__).with_name("ctc_peers.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:

        def decode(peer, settings, keys):
            print(
                json.dumps({"peer": peer, "settings": settings, "keys": keys}), file=process.stdin, flush=True
            )
            answer = process.stdout.readline()
            assert answer, (
                f"{python} cannot run {peer}. Install pyctcdecode, flashlight-text and kenlm there."
            )
            return json.loads(answer).values()

        yield decode


def _named(settings):
    return ", ".join(f"{name} {value}" for name, value in settings.items())


def _fastest(runs, error_rate):
    good = (run for run in runs.values() if run["word_error_rate"] <= error_rate)
    return min(good, key=lambda run: run["ms_per_line"], default=None)


def race(folder, python, references):
    """`folder` has the files that `ctc_peers.py` reads. `references` has the text of each key.

    A ratio is the time of a peer's fastest setting that is as good as its best, over that of our fastest
    with no more errors. It is 0 if we have none.
    """
    scores, keys = dict(np.load(folder / "scores.npz")), list(references)
    tuning, test = keys[: len(keys) // 2], keys[len(keys) // 2 :]

    def error_rate(texts, keys):
        counts = total_errors(map(Pair, (references[key] for key in keys), texts), Unit.words)
        return counts.errors / counts.length

    def result(texts, seconds):
        return {"word_error_rate": error_rate(texts, test), "ms_per_line": 1000 * seconds / len(test)}

    decoder = CtcDecoder(
        read_labels(folder / "labels.json"), LanguageModel(folder / "words.arpa"), CtcOptions()
    )
    tried = tune(decoder, [(scores[key], references[key]) for key in tuning], Unit.words)
    tuned, ours = min(tried, key=lambda options: tried[options].errors), {}
    for beam in OUR_BEAMS:
        decoder.set_options(replace(tuned, beam=beam))
        began = time.process_time()
        ours[f"beam {beam}"] = result(
            [decoder.text(scores[key]) for key in test], time.process_time() - began
        )

    figures = {"lines": len(test), "pyhwr": ours}
    with peers(python, folder) as decode:
        for peer, (beam, grid, beams) in PEERS.items():
            weights = min(
                (dict(zip(grid, values, strict=True)) for values in product(*grid.values())),
                key=lambda weights: error_rate(next(iter(decode(peer, weights | beam, tuning))), tuning),
            )
            runs = {_named(beam): result(*decode(peer, weights | beam, test)) for beam in beams}
            least = min(run["word_error_rate"] for run in runs.values())
            theirs = _fastest(runs, least + ALLOWANCE)
            mine = _fastest(ours, theirs["word_error_rate"])
            ratio = theirs["ms_per_line"] / mine["ms_per_line"] if mine else 0.0
            figures[peer] = {"ratio": ratio, **runs}
    return figures | {"ratio": figures["pyctcdecode"]["ratio"]}


def measure(_):
    python, folder = os.environ.get("PYHWR_CTC_PEERS"), os.environ.get("PYHWR_CTC_SCORES")
    if not (python and folder):
        raise MissingPeerError(
            "set PYHWR_CTC_PEERS to the python of an environment with pyctcdecode, flashlight-text and "
            "kenlm, and PYHWR_CTC_SCORES to a folder from tests/bench/ctc_scores.py."
        )
    return race(Path(folder), python, read_keyed(Path(folder, "text")))
