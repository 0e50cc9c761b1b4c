"""Commands that train a neural emission model."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError, missing_extra
from pyhwr.cli.lines import FeaturesArgument, TextArgument, Transcripts
from pyhwr.formats.tally import Tally
from pyhwr.nnet.options import TrainingOptions

if TYPE_CHECKING:
    from pyhwr.features.frontend import FrontEnd
    from pyhwr.hmm.model import Model
    from pyhwr.nnet.training_set import Source, TrainingSet

app = typer.Typer()
_USUAL = TrainingOptions()
_LARGEST_SHARE = 10
_MOST_LINES = 5000  # that the Gaussians are fitted to, since their hidden layers are held in memory

ModelOut = Annotated[Path, typer.Argument(help="The model to write. Its checkpoint goes beside it.")]
Epochs = Annotated[int, typer.Option(min=1, help="Passes over the lines.")]
Distortion = Annotated[float, typer.Option(min=0, max=3, help="Its strength; 0 turns it off.")]
Dropout = Annotated[float, typer.Option(min=0, max=0.9, help="Around the LSTMs.")]
LearningRate = Annotated[float, typer.Option(min=0, help="At its peak.")]
BatchFrames = Annotated[int, typer.Option(min=100, help="Frames per step.")]
Seed = Annotated[int, typer.Option(min=0, help="The seed.")]
Threads = Annotated[int, typer.Option(min=1, help="Processor threads.")]


@app.command()
def nnet_check() -> None:
    """Fail unless PyTorch, which only training needs, is installed."""
    from importlib.util import find_spec

    if find_spec("torch") is None:
        raise missing_extra("training a network", "train", "torch")


def load_network(path: Path) -> "Model":
    from pyhwr.hmm.model_file import load_model

    model = load_model(path)
    if model.emission.kind != "neural" or model.frontend is None:
        raise InputError(f"{path}: is a {model.emission.kind} model. Give a network.")
    return model


def _earlier_network(path: Path, frontend: "FrontEnd") -> "Model":
    model = load_network(path)
    assert model.frontend is not None
    # A network for any ink has the same features, and soon gets used to the plain normalisation.
    if differences := replace(model.frontend, any_ink=frontend.any_ink, marks=frontend.marks).differences(
        frontend
    ):
        raise InputError(f"{path}: has another front end: {'; '.join(differences)}. Align with that one.")
    return model


def _train(
    data: "TrainingSet",
    characters: tuple[str, ...],
    frontend: "FrontEnd",
    options: TrainingOptions,
    start: "Model | None",
    threads: int,
    model_out: Path,
) -> None:
    """The network writes `characters`, and any others that the data has."""
    import torch

    from pyhwr.hmm.model_file import FORMAT, save_model
    from pyhwr.hmm.topology import Topology
    from pyhwr.nnet.checkpoints import train
    from pyhwr.nnet.network import STATES_PER_CHARACTER
    from pyhwr.nnet.trainer import Trainer

    FORMAT.check_output(model_out)
    torch.set_num_threads(threads)
    topology = Topology.uniform(tuple(sorted(data.characters.union(characters))), STATES_PER_CHARACTER)
    trainer = Trainer(data, frontend, topology, options, start)
    train(trainer, model_out.with_suffix(".checkpoint"))
    save_model(trainer.model(), model_out)


@app.command()
def nnet_train(
    model: Annotated[Path, typer.Argument(help="The Gaussian model that made the alignments.")],
    ink: Annotated[str, typer.Argument(help="Lines of ink, such as scp:ink.scp.")],
    alignments: Annotated[str, typer.Argument(help="Their alignments, from gmm-align.")],
    model_out: ModelOut,
    epochs: Epochs = _USUAL.epochs,
    frame_epochs: Annotated[
        int, typer.Option(min=0, help="Epochs of frame cross-entropy before the sequence criterion.")
    ] = _USUAL.frame_epochs,
    distortion: Distortion = _USUAL.distortion,
    channels: Annotated[int, typer.Option(min=1, help="Width of the convolutions.")] = _USUAL.channels,
    blocks: Annotated[int, typer.Option(min=0, help="Residual convolutions.")] = _USUAL.blocks,
    cells: Annotated[int, typer.Option(min=1, help="LSTM cells in each direction.")] = _USUAL.cells,
    lstms: Annotated[int, typer.Option(min=0, help="Bidirectional LSTM layers.")] = _USUAL.lstms,
    dropout: Dropout = _USUAL.dropout,
    learning_rate: LearningRate = _USUAL.learning_rate,
    batch_frames: BatchFrames = _USUAL.batch_frames,
    composed: Annotated[
        float, typer.Option(min=0, max=1, help="How many synthetic lines to add per real line.")
    ] = 0.0,
    start_from: Annotated[
        Path | None,
        typer.Option(help="A network or packed recogniser to go on from, or english. It sets the sizes."),
    ] = None,
    srand: Seed = _USUAL.seed,
    num_threads: Threads = 1,
) -> None:
    """Train a network on aligned ink. It uses a GPU if there is one, and resumes from its checkpoint."""
    nnet_check()
    from pyhwr.formats.codecs import INT_VECTOR, MATRIX
    from pyhwr.formats.tables import read_table
    from pyhwr.hmm.align import character_spans
    from pyhwr.hmm.model_file import load_model
    from pyhwr.ink.ink import Ink
    from pyhwr.nnet.aligned import AlignedLine
    from pyhwr.nnet.training_set import TrainingSet

    aligner = load_model(model)
    if aligner.frontend is None:
        raise InputError(f"{model}: names no front end. Train it on features from steps/make_feats.sh.")
    frontend = replace(aligner.frontend, speed=False)
    start = _earlier_network(start_from, frontend) if start_from else None
    aligned, tally, lines = dict(read_table(alignments, INT_VECTOR)), Tally(), []
    for key, points in read_table(ink, MATRIX):
        with tally.line(key):
            if key not in aligned:
                raise InputError("it has no alignment.")
            spans = character_spans(aligner.topology, aligned[key])
            lines.append(AlignedLine.of(Ink.from_matrix(points), spans, frontend))
    tally.finish(ink)

    shape = (channels, blocks, cells, lstms)
    options = TrainingOptions(
        epochs, frame_epochs, distortion, *shape, dropout, learning_rate, batch_frames, srand
    )
    data = TrainingSet.of_lines(lines, composed, srand)
    _train(data, aligner.topology.characters, frontend, options, start, num_threads, model_out)


def _folder_and_share(argument: str) -> tuple[Path, float]:
    found = re.fullmatch(r"(.+):(\d*\.?\d+)", argument)
    folder, share = (found[1], float(found[2])) if found else (argument, 1.0)
    if not 0 < share <= _LARGEST_SHARE:
        raise InputError(f"{argument}: the share must lie above 0, and be at most {_LARGEST_SHARE}.")
    return Path(folder), share


def _read_source(folder: Path, share: float, frontend: "FrontEnd", tally: Tally) -> "Source":
    from pyhwr.data.transcribed import read_ink_dir
    from pyhwr.nnet.aligned import AlignedLine
    from pyhwr.nnet.training_set import Source

    lines, writers = [], []
    for key, writer, text, ink in read_ink_dir(folder):
        with tally.line(key):
            lines.append(AlignedLine.transcribed(ink, text, frontend))
            writers.append(writer)
    return Source(lines, writers, share)


@app.command()
def nnet_continue(
    model: Annotated[Path, typer.Argument(help="A network or packed recogniser, or english.")],
    data: Annotated[
        list[str],
        typer.Argument(
            metavar="DATA[:SHARE]...", help="Data directories, and how often an epoch uses a line."
        ),
    ],
    model_out: ModelOut,
    epochs: Epochs = 10,
    distortion: Distortion = 0.8,
    dropout: Dropout = 0.05,
    learning_rate: LearningRate = 0.003,
    batch_frames: BatchFrames = 4000,
    lstms: Annotated[int, typer.Option(min=0, max=16, help="Add LSTM layers up to this number.")] = 0,
    cells: Annotated[int, typer.Option(min=0, max=2048, help="Widen the LSTMs up to this number.")] = 0,
    synthetic_text: Annotated[
        Path | None, typer.Option(help="Lines of text to paste together from the data's glyphs and words.")
    ] = None,
    synthetic_lines: Annotated[int, typer.Option(min=0, help="How many of those an epoch sets.")] = 5000,
    marks: Annotated[bool, typer.Option(help="Add the features that show a letter's accents.")] = False,
    letters: Annotated[
        str, typer.Option(help="Accented letters to add, whose base and marks the data has.")
    ] = "",
    srand: Seed = _USUAL.seed,
    num_threads: Threads = 1,
) -> None:
    """Train a network further on lines, words and single characters. It needs no alignments, and resumes."""
    nnet_check()
    from pyhwr.lm.text import read_lines
    from pyhwr.lm.tokens import normalize_spacing
    from pyhwr.nnet.training_set import TrainingSet, partly_aligned

    start, shares, tally = load_network(model), [_folder_and_share(argument) for argument in data], Tally()
    assert start.frontend is not None
    frontend = replace(start.frontend, any_ink=True, marks=start.frontend.marks or marks)
    texts = list(map(normalize_spacing, read_lines([synthetic_text]))) if synthetic_text else []
    sources = [_read_source(folder, share, frontend, tally) for folder, share in shares]
    tally.finish(", ".join(data))
    sources = [partly_aligned(source, start) if texts else source for source in sources]
    options = TrainingOptions(
        epochs=epochs,
        frame_epochs=0,
        distortion=distortion,
        dropout=dropout,
        learning_rate=learning_rate,
        batch_frames=batch_frames,
        seed=srand,
        mixed=True,
        grow_to_layers=lstms,
        grow_to_cells=cells,
    )
    lines = TrainingSet.of_sources(sources, texts, synthetic_lines)
    _train(
        lines,
        (*start.topology.characters, *normalize_spacing(letters)),
        frontend,
        options,
        start,
        num_threads,
        model_out,
    )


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
    from pyhwr.features.tables import read_features
    from pyhwr.hmm.align import align
    from pyhwr.hmm.model_file import load_model, save_model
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
