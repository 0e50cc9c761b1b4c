"""Commands that train a neural emission model."""

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.cli.lines import FeaturesArgument, Tally, TextArgument, Transcripts, read_features
from pyhwr.errors import InputError
from pyhwr.nnet.options import TrainingOptions

if TYPE_CHECKING:
    from pyhwr.features.frontend import FrontEnd
    from pyhwr.hmm.model import Model

app = typer.Typer()
_USUAL = TrainingOptions()
_MOST_LINES = 5000  # that the Gaussians are fitted to, since their hidden layers are held in memory


@app.command()
def nnet_check() -> None:
    """Fail unless PyTorch, which only training needs, is installed."""
    from importlib.util import find_spec

    if find_spec("torch") is None:
        raise InputError("training a network needs PyTorch. In pyhwr's folder, run: pip install '.[train]'")


def _earlier_network(path: Path, frontend: "FrontEnd") -> "Model":
    from pyhwr.model_file import load_model

    model = load_model(path)
    if model.emission.kind != "neural" or model.frontend is None:
        raise InputError(f"{path}: is a {model.emission.kind} model. Give --start-from a network.")
    if differences := model.frontend.differences(frontend):
        raise InputError(f"{path}: has another front end: {'; '.join(differences)}. Align with that one.")
    return model


@app.command()
def nnet_train(
    model: Annotated[Path, typer.Argument(help="The Gaussian model that made the alignments.")],
    ink: Annotated[str, typer.Argument(help="Lines of ink, such as scp:ink.scp.")],
    alignments: Annotated[str, typer.Argument(help="Their alignments, from gmm-align.")],
    model_out: Annotated[Path, typer.Argument(help="The model to write. Its checkpoint goes beside it.")],
    epochs: Annotated[int, typer.Option(min=1, help="Passes over the lines.")] = _USUAL.epochs,
    frame_epochs: Annotated[
        int, typer.Option(min=0, help="Epochs of frame cross-entropy before the sequence criterion.")
    ] = _USUAL.frame_epochs,
    distortion: Annotated[float, typer.Option(min=0, max=3, help="0 turns it off.")] = _USUAL.distortion,
    channels: Annotated[int, typer.Option(min=1, help="Width of the convolutions.")] = _USUAL.channels,
    blocks: Annotated[int, typer.Option(min=0, help="Residual convolutions.")] = _USUAL.blocks,
    cells: Annotated[int, typer.Option(min=1, help="LSTM cells in each direction.")] = _USUAL.cells,
    lstms: Annotated[int, typer.Option(min=0, help="Bidirectional LSTM layers.")] = _USUAL.lstms,
    dropout: Annotated[float, typer.Option(min=0, max=0.9, help="Around the LSTMs.")] = _USUAL.dropout,
    learning_rate: Annotated[float, typer.Option(min=0, help="At its peak.")] = _USUAL.learning_rate,
    batch_frames: Annotated[int, typer.Option(min=100, help="Frames a step.")] = _USUAL.batch_frames,
    composed: Annotated[
        float, typer.Option(min=0, max=1, help="Synthetic lines of capitals, numbers and names, a real line.")
    ] = _USUAL.composed,
    start_from: Annotated[
        Path | None,
        typer.Option(help="A network or packed recogniser to go on from, or english. It sets the sizes."),
    ] = None,
    srand: Annotated[int, typer.Option(min=0, help="The seed.")] = _USUAL.seed,
    num_threads: Annotated[int, typer.Option(min=1, help="Processor threads.")] = 1,
) -> None:
    """Train a network on aligned ink. It uses a GPU if there is one, and resumes from its checkpoint."""
    nnet_check()
    from dataclasses import replace

    import torch

    from pyhwr.formats.codecs import INT_VECTOR, MATRIX
    from pyhwr.formats.tables import read_table
    from pyhwr.hmm.align import character_spans
    from pyhwr.hmm.topology import Topology
    from pyhwr.ink.ink import Ink
    from pyhwr.model_file import load_model, save_model
    from pyhwr.nnet.aligned import STATES_PER_CHARACTER, AlignedLine
    from pyhwr.nnet.checkpoints import train
    from pyhwr.nnet.glyphs import full_alphabet
    from pyhwr.nnet.trainer import Trainer

    aligner = load_model(model)
    if aligner.frontend is None:
        raise InputError(f"{model}: names no front end. Train it on features from steps/make_feats.sh.")
    frontend = replace(aligner.frontend, speed=False)
    start = _earlier_network(start_from, frontend) if start_from else None
    characters = full_alphabet(aligner.topology.characters) if composed else aligner.topology.characters
    topology = Topology.uniform(characters, STATES_PER_CHARACTER)
    aligned, tally, lines = dict(read_table(alignments, INT_VECTOR)), Tally(), []
    for key, points in read_table(ink, MATRIX):
        with tally.line(key):
            if key not in aligned:
                raise InputError("it has no alignment.")
            spans = character_spans(aligner.topology, aligned[key])
            lines.append(AlignedLine.of(Ink.from_matrix(points), spans, frontend))
    tally.finish(ink)

    torch.set_num_threads(num_threads)
    shape = (channels, blocks, cells, lstms)
    options = TrainingOptions(
        epochs, frame_epochs, distortion, *shape, dropout, learning_rate, batch_frames, srand, composed
    )
    trainer = Trainer(lines, frontend, topology, options, start)
    train(trainer, model_out.with_suffix(".checkpoint"))
    save_model(trainer.model(), model_out)


@app.command()
def nnet_add_gaussians(
    model: Annotated[Path, typer.Argument(help="A model from nnet-train.")],
    features: FeaturesArgument,
    text: TextArgument,
    model_out: Annotated[Path, typer.Argument(help="The model to write.")],
    weight: Annotated[
        float, typer.Option(min=0, max=10, help="Of what a profile adds to the scores.")
    ] = 0.05,
) -> None:
    """Give a network the Gaussians that writer profiles adapt. Without a profile it reads as before."""
    from dataclasses import replace

    from pyhwr.hmm.align import align
    from pyhwr.model_file import load_model, save_model
    from pyhwr.nnet.emission import NeuralEmission
    from pyhwr.nnet.tandem import with_gaussians

    hmms, transcripts, tally = load_model(model), Transcripts(text), Tally()
    network, hidden, states = hmms.emission, [], []
    if not isinstance(network, NeuralEmission):
        raise InputError(f"{model}: is a {network.kind} model. Give one from nnet-train.")
    for key, matrix in islice(read_features(features, hmms.frontend), _MOST_LINES):
        with tally.line(key):
            states.append(align(hmms, matrix, transcripts[key])[0] // 2)
            hidden.append(network.hidden(matrix))
    tally.finish(features)
    save_model(replace(hmms, emission=with_gaussians(network, hidden, states, weight)), model_out)
