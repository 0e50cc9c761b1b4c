"""Commands that quantize features and start a discrete model. The gmm-* commands train and decode it."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.lines import FeaturesArgument, Output
from pyhwr.cli.training import PseudoCount
from pyhwr.formats.tally import Tally, each_line

app = typer.Typer()
log = logging.getLogger(__name__)

Codebooks = Annotated[Path, typer.Argument(help="A file from train-codebooks.")]


@app.command()
def train_codebooks(
    features: FeaturesArgument,
    codebooks_out: Output,
    stream: Annotated[
        list[str], typer.Option(help="FEATURES:SIZE, such as online:500. Once for each stream.")
    ],
    num_frames: Annotated[int, typer.Option(min=1, max=10**7, help="Frames to sample.")] = 250_000,
    num_iters: Annotated[int, typer.Option(min=0, max=1000, help="Passes of k-means.")] = 10,
    srand: Annotated[int, typer.Option(min=0, help="Seed of the sample and the first centres.")] = 0,
) -> None:
    """Learn a k-means codebook for each stream of standardised features."""
    import numpy as np

    from pyhwr.features.kmeans import sample_rows
    from pyhwr.features.quantize import save_codebooks
    from pyhwr.features.streams import parse_streams, stream_columns, train_quantizer
    from pyhwr.features.tables import frontend_of, read_features

    streams, frontend, tally = parse_streams(stream), frontend_of(features), Tally()

    def usable() -> Iterator[np.ndarray]:
        width = 0
        for key, matrix in read_features(features, None):
            if matrix.size and matrix.shape[1] != (width := width or matrix.shape[1]):
                raise InputError(
                    f"{features}: {key} has {matrix.shape[1]} features, and earlier lines {width}."
                )
            with tally.line(key):
                if not (matrix.size and np.isfinite(matrix).all()):
                    raise InputError("the line's features are empty, or hold NaN or infinity.")
                yield matrix
        tally.finish(features)

    sample = sample_rows(usable(), num_frames, srand)
    columns = stream_columns(streams, frontend, sample.shape[1])
    quantizer = train_quantizer(sample, columns, [size for _, size in streams], num_iters, srand)
    save_codebooks(quantizer, frontend, codebooks_out)


@app.command()
def quantize_feats(
    codebooks: Codebooks,
    features: FeaturesArgument,
    symbols: Annotated[str, typer.Argument(help="Where the symbols go, such as ark,scp:q.ark,q.scp.")],
    tag: Annotated[bool, typer.Option(help="Add a column that names the codebooks. HTK takes none.")] = True,
) -> None:
    """Replace each frame by one symbol for each stream."""
    from pyhwr.features.quantize import load_codebooks
    from pyhwr.features.tables import read_features
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.tables import write_table

    quantizer, frontend = load_codebooks(codebooks)
    lines = read_features(features, frontend)
    with write_table(symbols, MATRIX) as write:
        for key, quantized in each_line(lines, lambda _, matrix: quantizer.tagged(matrix), features):
            write(key, quantized if tag else quantized[:, :-1])


@app.command()
def init_discrete(
    model: Annotated[Path, typer.Argument(help="The model that made the alignments. It lends its topology.")],
    codebooks: Codebooks,
    features: Annotated[str, typer.Argument(help="Features, quantized or not.")],
    alignments: Annotated[str, typer.Argument(help="Alignments from gmm-align, in any order.")],
    model_out: Output,
    stream_weights: Annotated[str, typer.Option(help="One for each stream, or one for all: 1,1,0.5.")] = "1",
    pseudo_count: PseudoCount = 0.01,
) -> None:
    """Make a discrete model by counting symbols along another model's alignments."""
    from pyhwr.features.quantize import load_codebooks
    from pyhwr.features.tables import read_features
    from pyhwr.formats.codecs import INT_VECTOR
    from pyhwr.formats.tables import read_table
    from pyhwr.hmm.discrete import DiscreteEmission, count_alignment, parse_weights
    from pyhwr.hmm.emission import UpdateOptions
    from pyhwr.hmm.model import Model
    from pyhwr.hmm.model_file import load_model, save_model

    topology, (quantizer, frontend) = load_model(model).topology, load_codebooks(codebooks)
    weights = parse_weights(stream_weights, len(quantizer.sizes))
    emission = DiscreteEmission.flat(quantizer, weights, topology.num_states)
    aligned, counts, tally = dict(read_table(alignments, INT_VECTOR)), emission.new_statistics(), Tally()
    for key, matrix in read_features(features, frontend):
        with tally.line(key):
            if key not in aligned:
                raise InputError(f"{alignments} has no alignment for it.")
            count_alignment(counts, emission.prepare(matrix), aligned[key])
    tally.finish(features)
    emission = emission.updated(counts, UpdateOptions(pseudo_count=pseudo_count))
    save_model(Model(frontend, topology, emission), model_out)
