#!/usr/bin/env python3
"""Measures a share of the points in WORK/sweep/points, whose lines are NAME STREAM..., into NAME/hyp.txt.

One process does many, since loading the features and the compiler costs more than a small codebook.
Usage: local/iamondb/papers/measure_sweep.py WORK JOB/JOBS
"""

import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from pyhwr.errors import InputError
from pyhwr.features.kmeans import sample_rows
from pyhwr.features.streams import parse_streams, stream_columns, train_quantizer
from pyhwr.formats.codecs import INT_VECTOR, MATRIX
from pyhwr.formats.keyed import read_keyed, write_keyed
from pyhwr.formats.tables import read_table
from pyhwr.hmm.discrete import DiscreteEmission, count_alignment
from pyhwr.hmm.emission import UpdateOptions
from pyhwr.model_file import load_model
from pyhwr.scoring.errors import Unit
from pyhwr.scoring.tuning import best_path_text, grid_around, sweep
from pyhwr.search.decoder import Decoder, SearchOptions, frame_scores
from pyhwr.search.grammar_file import load_grammar

SEARCH = SearchOptions(acoustic_scale=0.1, word_ins_penalty=1.3, beam=8.0, lattice_beam=2.5)
SAMPLE_FRAMES = 100_000
KMEANS_PASSES = 6
_CHUNK = 200_000  # frames that are quantized at once


def main(work: Path, shard: str) -> None:
    job, jobs = map(int, shard.split("/"))
    model, folder = load_model(work / "exp/gmm"), work / "sweep"
    shards = sorted(work.glob("exp/gmm/ali_train/ali.*.gz"))
    aligned = {key: states for path in shards for key, states in read_table(f"ark:{path}", INT_VECTOR)}
    train = {
        k: m for k, m in read_table(f"scp:{work}/feats/baseline/train/feats.scp", MATRIX) if k in aligned
    }
    sample = sample_rows(train.values(), SAMPLE_FRAMES)
    alignment = np.concatenate([aligned[key] for key in train])
    train = np.concatenate(list(train.values()))
    tuning, texts = dict(read_table(f"scp:{folder}/data/feats.scp", MATRIX)), read_keyed(folder / "data/text")
    decoder = Decoder(model.topology, load_grammar(work / "graph/chars"), SEARCH)
    best_text, grid = best_path_text(decoder.grammar.symbols), grid_around(SEARCH.scales)[:21]

    for name, specs in list(read_keyed(folder / "points").items())[job - 1 :: jobs]:
        streams = parse_streams(specs.split())
        columns = stream_columns(streams, model.frontend, sample.shape[1])
        quantizer = train_quantizer(sample, columns, [size for _, size in streams], KMEANS_PASSES)
        emission = DiscreteEmission.flat(quantizer, np.ones(len(streams)), model.topology.num_states)
        counts = emission.new_statistics()
        for start in range(0, len(train), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            count_alignment(counts, emission.prepare(train[chunk]), alignment[chunk])
        emission, lattices = emission.updated(counts, UpdateOptions()), {}
        for key, features in tuning.items():
            with suppress(InputError):  # the line counts as empty
                lattices[key] = decoder.decode(frame_scores(emission, features))
        totals = sweep(((lattices[key], texts[key]) for key in lattices), best_text, grid, Unit.chars)
        _, scales = min(zip(totals, grid, strict=True), key=lambda tried: tried[0].errors)
        write_keyed(
            folder / name / "hyp.txt", {key: best_text(each, scales) for key, each in lattices.items()}
        )
        print(f"{name} is done; {len(tuning) - len(lattices)} lines gave no text", file=sys.stderr)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
