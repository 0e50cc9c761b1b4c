#!/usr/bin/env python3
"""Measures writer profiles on the system `best` in the four folds of the open task, with the writer known.

Each --weight is a weight of the profile to try, in place of the model's own.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from folds import FOLDS, read_matrices, read_writers

from pyhwr.cli.script import Work, run_script
from pyhwr.decoder.decoder import frame_scores
from pyhwr.formats.keyed import read_keyed
from pyhwr.hmm.adapt import TranscribedLine, adapt
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.nnet.emission import NeuralEmission
from pyhwr.reader.bundle import load_bundle
from pyhwr.scoring.errors import Pair, Unit, total_errors
from pyhwr.scoring.markdown import as_markdown
from pyhwr.scoring.tuning import best_path_text
from pyhwr.writers.options import Method


class PrecomputedEmission(NeuralEmission):
    """Takes the network's outputs in place of features, since adaptation never changes the network."""

    def prepare(self, features: np.ndarray) -> np.ndarray:
        return features


def main(work: Work, data_set: str, weight: list[float] | None = None) -> None:
    bundle, writers = load_bundle(work / "exp/best/recognizer.hwr"), read_writers(work, [data_set])
    network, decoder = bundle.model.emission, bundle.decoder()
    model, best_text = (
        replace(bundle.model, emission=PrecomputedEmission(**vars(network))),
        best_path_text(decoder.grammar.symbols),
    )
    texts, wanted = read_keyed(work / "data" / data_set / "text"), {key for w in writers for key in w.keys}
    features = read_matrices(work / "feats/untimed", [data_set], "feats.scp", wanted)
    frames = {key: network.prepare(matrix) for key, matrix in features.items()}

    pairs = defaultdict(list)
    for writer in writers:
        for fold in range(FOLDS):
            examples = [
                TranscribedLine(frames[key], normalize_spacing(texts[key])) for key in writer.adaptation(fold)
            ]
            adapted = adapt(model, examples, Method.full.steps).apply(model).emission
            for tried in (0.0, *(weight or [network.gaussian_weight])):
                emission = replace(adapted, gaussian_weight=tried)
                for key in writer.test(fold):
                    lattice = decoder.decode(frame_scores(emission, frames[key]))
                    pairs[tried].append(Pair(texts[key], best_text(lattice, bundle.search.scales)))
    rows = [["set", "profile's weight", "lines", "CER", "WER"]]
    for tried, lines in pairs.items():
        rates = (f"{100 * total_errors(lines, unit).error_rate:.2f}" for unit in (Unit.chars, Unit.words))
        rows.append([data_set, f"{tried:g}", str(len(lines)), *rates])
    print(as_markdown(rows, names=1))


if __name__ == "__main__":
    run_script(main)
