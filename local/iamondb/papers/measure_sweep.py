#!/usr/bin/env python3
"""Decodes WORK/sweep/data with discrete systems of many sizes, into WORK/sweep/SYSTEM_N[_R]/hyp.txt.

N is the number of symbols in all streams, and R is the ratio of off-line to on-line symbols in vq5. The other
systems come from their configuration files, CONFS. To keep a point cheap, its model is only counted along the
Gaussian MODEL's alignments, and one process measures many points.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.lines import ModelArgument
from pyhwr.cli.main import read_config
from pyhwr.cli.script import Shard, Work, run_script, shard_of
from pyhwr.cli.search_options import with_search_options
from pyhwr.decoder.decoder import Decoder, frame_scores
from pyhwr.decoder.grammar_file import load_grammar
from pyhwr.decoder.options import SearchOptions
from pyhwr.features.kmeans import sample_rows
from pyhwr.features.streams import parse_streams, stream_columns, train_quantizer
from pyhwr.formats.codecs import INT_VECTOR, MATRIX
from pyhwr.formats.keyed import read_keyed, write_keyed
from pyhwr.formats.tables import read_table
from pyhwr.hmm.discrete import DiscreteEmission, count_alignment
from pyhwr.hmm.emission import UpdateOptions
from pyhwr.hmm.model_file import load_model
from pyhwr.scoring.errors import Unit
from pyhwr.scoring.tuning import best_path_text, grid_around, sweep

PAPER_RATIO, OTHER_RATIOS = 0.105, (0.03, 0.3, 1, 3)
RATIO_SIZES = (500, 5000)  # at which the other ratios are tried
SAMPLE_FRAMES = 100_000
KMEANS_PASSES = 6
_CHUNK = 200_000  # frames that are quantized at once


def resized(conf: Path, total: int) -> list[str]:
    """A system's streams, with the largest resized to make the sum `total`; none if there is no room."""
    specs = dict(option.split("=", 1) for option in read_config(conf))["--streams"]
    sizes = {features: int(size) for features, size in (spec.split(":") for spec in specs.split())}
    largest = max(sizes, key=sizes.__getitem__)
    sizes[largest] += total - sum(sizes.values())
    return [f"{features}:{size}" for features, size in sizes.items()] if sizes[largest] > 1 else []


def three_streams(total: int, ratio: float) -> list[str]:
    online = int((total - 2) / (1 + ratio) + 0.5)
    return ["pen:2", f"online:{online}", f"offline:{total - 2 - online}"]


def points(confs: list[Path], sizes: list[int]) -> Iterator[tuple[str, list[str]]]:
    """The name and the streams of each."""
    for size in sizes:
        yield from ((f"{conf.stem}_{size}", specs) for conf in confs if (specs := resized(conf, size)))
        for ratio in (PAPER_RATIO, *(OTHER_RATIOS if size in RATIO_SIZES else ())):
            yield f"vq5_{size}_{ratio}", three_streams(size, ratio)


@with_search_options
def main(
    work: Work,
    model: ModelArgument,
    confs: list[Path],
    sizes: Annotated[str, typer.Option(help="The values of N, between commas.")],
    shard: Shard = "1/1",
    *,
    search: SearchOptions,
) -> None:
    gmm = load_model(model)
    shards = sorted(model.glob("ali_train/ali.*.gz"))
    aligned = {key: states for path in shards for key, states in read_table(f"ark:{path}", INT_VECTOR)}
    train = {
        k: m for k, m in read_table(f"scp:{work}/feats/baseline/train/feats.scp", MATRIX) if k in aligned
    }
    sample = sample_rows(train.values(), SAMPLE_FRAMES)
    alignment = np.concatenate([aligned[key] for key in train])
    train = np.concatenate(list(train.values()))
    folder = work / "sweep"
    tuning, texts = dict(read_table(f"scp:{folder}/data/feats.scp", MATRIX)), read_keyed(folder / "data/text")
    decoder = Decoder(gmm.topology, load_grammar(work / "graph/chars"), search)
    best_text, grid = best_path_text(decoder.grammar.symbols), grid_around(search.scales)[:21]

    for name, specs in shard_of(list(points(confs, [*map(int, sizes.split(","))])), shard):
        streams = parse_streams(specs)
        columns = stream_columns(streams, gmm.frontend, sample.shape[1])
        quantizer = train_quantizer(sample, columns, [size for _, size in streams], KMEANS_PASSES)
        emission = DiscreteEmission.flat(quantizer, np.ones(len(streams)), gmm.topology.num_states)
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
    run_script(main)
