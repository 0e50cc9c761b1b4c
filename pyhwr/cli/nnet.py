"""Commands that train a neural emission model."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError, missing_extra
from pyhwr.cli.lines import FeaturesArgument, Tally, TextArgument, Transcripts, read_features
from pyhwr.nnet.options import TrainingOptions

if TYPE_CHECKING:
    from pyhwr.features.frontend import FrontEnd
    from pyhwr.hmm.model import Model

app = typer.Typer()
_USUAL = TrainingOptions()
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
    if differences := replace(model.frontend, any_ink=frontend.any_ink).differences(frontend):
        raise InputError(f"{path}: has another front end: {'; '.join(differences)}. Align with that one.")
    return model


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
    ] = _USUAL.composed,
    start_from: Annotated[
        Path | None,
        typer.Option(help="A network or packed recogniser to go on from, or english. It sets the sizes."),
    ] = None,
    srand: Seed = _USUAL.seed,
    num_threads: Threads = 1,
) -> None:
    """Train a network on aligned ink. It uses a GPU if there is one, and resumes from its checkpoint."""
    nnet_check()

    import torch

    from pyhwr.formats.codecs import INT_VECTOR, MATRIX
    from pyhwr.formats.tables import read_table
    from pyhwr.hmm.align import character_spans
    from pyhwr.hmm.model_file import load_model, save_model
    from pyhwr.hmm.topology import Topology
    from pyhwr.ink.ink import Ink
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


def _source(argument: str) -> tuple[Path, float]:
    found = re.fullmatch(r"(.+):(\d*\.?\d+)", argument)
    folder, share = (found[1], float(found[2])) if found else (argument, 1.0)
    if not 0 < share <= 1:
        raise InputError(f"{argument}: the share must lie above 0, and be at most 1.")
    return Path(folder), share


@app.command()
def nnet_continue(
    model: Annotated[Path, typer.Argument(help="A network or packed recogniser, or english.")],
    data: Annotated[
        list[str],
        typer.Argument(metavar="DATA[:SHARE]...", help="Data directories, and the share that an epoch uses."),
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
        Path | None, typer.Option(help="Lines to set in the data's single characters and words.")
    ] = None,
    synthetic_lines: Annotated[int, typer.Option(min=0, help="How many of those an epoch sets.")] = 5000,
    srand: Seed = _USUAL.seed,
    num_threads: Threads = 1,
) -> None:
    """Train a network further on lines, words and single characters. It needs no alignments, and resumes."""
    nnet_check()
    import torch

    from pyhwr.data.transcribed import read_ink_dir
    from pyhwr.features.extract import normalized_in_order
    from pyhwr.hmm.model_file import save_model
    from pyhwr.hmm.topology import Topology
    from pyhwr.lm.text import read_lines
    from pyhwr.lm.tokens import normalize_spacing
    from pyhwr.nnet.aligned import STATES_PER_CHARACTER, AlignedLine
    from pyhwr.nnet.checkpoints import train
    from pyhwr.nnet.examples import Mixture, balanced_shares
    from pyhwr.nnet.trainer import Trainer
    from pyhwr.nnet.typeset import Typesetter

    start, sources, tally = load_network(model), [_source(argument) for argument in data], Tally()
    assert start.frontend is not None
    frontend = replace(start.frontend, any_ink=True)
    texts = list(map(normalize_spacing, read_lines([synthetic_text]))) if synthetic_text else []
    samples = []
    for folder, share in sources:
        for key, writer, text, ink in read_ink_dir(folder):
            with tally.line(key):
                if not text:
                    raise InputError("the transcript is empty.")
                line = AlignedLine.unaligned(normalized_in_order(ink, frontend)[0], normalize_spacing(text))
                samples.append((line, writer, share))
    tally.finish(", ".join(data))
    lines, writers, shares = zip(*samples, strict=True)
    characters = {*start.topology.characters, *"".join(line.text for line in lines)}
    topology = Topology.uniform(tuple(sorted(characters)), STATES_PER_CHARACTER)
    typesetter = Typesetter(lines, writers, texts) if texts else None
    mixture = Mixture(balanced_shares(lines, shares), typesetter, synthetic_lines if texts else 0)

    torch.set_num_threads(num_threads)
    options = TrainingOptions(
        epochs=epochs,
        frame_epochs=0,
        distortion=distortion,
        dropout=dropout,
        learning_rate=learning_rate,
        batch_frames=batch_frames,
        seed=srand,
        mixed=True,
        least_lstms=lstms,
        least_cells=cells,
    )
    trainer = Trainer(lines, frontend, topology, options, start, mixture)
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
