"""Commands that quantize features and start a discrete model. The gmm-* commands train and decode it."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.lines import FeaturesArgument, Output
from pyhwr.cli.training import PseudoCount
from pyhwr.formats.tally import each_line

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
    from pyhwr.features.kmeans import sample_rows
    from pyhwr.features.quantize import save_codebooks
    from pyhwr.features.streams import parse_streams, stream_columns, train_quantizer
    from pyhwr.features.tables import frontend_of
    from pyhwr.hmm.first_models import codebook_lines

    streams, frontend = parse_streams(stream), frontend_of(features)
    sample = sample_rows(codebook_lines(features), num_frames, srand)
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
    model: Annotated[Path, typer.Argument(help="The model that made the alignments. Its topology is used.")],
    codebooks: Codebooks,
    features: Annotated[str, typer.Argument(help="Features, quantized or not.")],
    alignments: Annotated[str, typer.Argument(help="Alignments from gmm-align, in any order.")],
    model_out: Output,
    stream_weights: Annotated[str, typer.Option(help="One for each stream, or one for all: 1,1,0.5.")] = "1",
    pseudo_count: PseudoCount = 0.01,
) -> None:
    """Make a discrete model by counting symbols along another model's alignments."""
    from pyhwr.features.quantize import load_codebooks
    from pyhwr.hmm.discrete import parse_weights
    from pyhwr.hmm.first_models import counted_discrete
    from pyhwr.hmm.model_file import load_model, save_model

    topology, books = load_model(model).topology, load_codebooks(codebooks)
    weights = parse_weights(stream_weights, len(books[0].sizes))
    save_model(counted_discrete(topology, books, weights, features, alignments, pseudo_count), model_out)
