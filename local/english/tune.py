#!/usr/bin/env python3
"""Tune a packed recogniser's weights on tuning sets, calibrate its confidences there, and pack it again.

The weights are those of the ink against the language model, of a token, and of spelling a word out. Each
set counts alike, by the logarithm of its errors.
"""

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from shared import errors, readings, right_words, samples_of

from pyhwr.cli.script import run_script
from pyhwr.data.ink_dir import InkLine
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.lattice import Scales
from pyhwr.lm.tokens import is_word_piece
from pyhwr.reader.bundle import Bundle, load_bundle, save_bundle
from pyhwr.reader.confidence import Calibration, word_evidence

ACOUSTIC_SCALES = (0.7, 0.8, 0.9, 1.0, 1.15, 1.3, 1.5)
PENALTIES = (-1.0, -0.5, 0.0, 0.5, 1.0)
UNKNOWN_COST_CHANGES = (-2.0, -1.0, 0.0, 1.0)
GARBAGE_STEP = 25  # one sample in so many is also read upside down, to show what invented words look like


def with_tuned_weights(bundle: Bundle, sets: list[list[InkLine]]) -> Bundle:
    grammar = bundle.decoder().grammar
    is_piece = np.array([is_word_piece(symbol) for symbol in grammar.symbols])
    grid = list(product(UNKNOWN_COST_CHANGES, ACOUSTIC_SCALES, PENALTIES))
    counts = np.ones((len(sets), len(grid)))
    for row, samples in zip(counts, sets, strict=True):
        for sample, reading in readings(bundle, samples):
            lattice = reading.lattice
            # The arc that ends a spelled word leaves a state which a piece has entered.
            ends = np.isin(lattice.source, lattice.target[is_piece[lattice.word]]) & ~is_piece[lattice.word]
            costlier = {
                c: replace(lattice, graph_cost=lattice.graph_cost + c * ends) for c in UNKNOWN_COST_CHANGES
            }
            found: dict[bytes, float] = {}
            for column, (change, scale, penalty) in enumerate(grid):
                path = best_path(costlier[change], Scales(scale, 1.0, penalty))
                if (key := path.tobytes()) not in found:
                    found[key] = errors(sample.text, grammar.text(lattice.words_on(path)))
                row[column] += found[key]
    change, scale, penalty = grid[np.log(counts).sum(axis=0).argmin()]
    search = replace(bundle.search, acoustic_scale=scale, word_ins_penalty=penalty)
    return replace(bundle, unknown_cost=bundle.unknown_cost + change, search=search)


def calibrated(bundle: Bundle, samples: list[InkLine]) -> Bundle:
    garbage = [s._replace(ink=s.ink.moved_to(s.ink.xy * [1, -1])) for s in samples[::GARBAGE_STEP]]
    decoder, evidence, right = bundle.decoder(), [], []
    for sample, reading in readings(bundle, samples + garbage):
        words = decoder.grammar.text(reading.lattice.words_on(reading.path)).split()
        if len(rows := word_evidence(reading, decoder)) == len(words):
            evidence.append(rows)
            right += right_words(sample.text, words)
    return replace(bundle, calibration=Calibration.fit(np.concatenate(evidence), right))


def main(
    recognizer: Annotated[Path, typer.Argument(help="From pyhwr pack-recognizer.")],
    data: Annotated[list[Path], typer.Argument(help="The tuning sets' data directories.")],
    output: Annotated[Path, typer.Argument(help="The recogniser to write.")],
    most: Annotated[int, typer.Option(min=1, help="Samples to take from each set, evenly spread.")] = 1500,
) -> None:
    sets = [samples_of(folder, most) for folder in data]
    bundle = with_tuned_weights(load_bundle(recognizer), sets)
    save_bundle(calibrated(bundle, [sample for samples in sets for sample in samples]), output)
    print(f"{bundle.search}, unknown cost {bundle.unknown_cost}")


if __name__ == "__main__":
    run_script(main)
