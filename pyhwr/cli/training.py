"""Commands that train and align HMMs. All but the first serve Gaussian and discrete models alike."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.lines import (
    FeaturesArgument,
    ModelArgument,
    Output,
    TextArgument,
    Transcripts,
)
from pyhwr.formats.tally import Tally, each_line

app = typer.Typer()
log = logging.getLogger(__name__)

Beam = Annotated[float, typer.Option(min=1, help="Pruning beam, in natural-log units.")]
VarianceFloor = Annotated[float, typer.Option(min=1e-6, help="As a fraction of the global variance.")]
StatesPerFrame = Annotated[
    float,
    typer.Option(min=0, max=1, help="Resize each HMM to this many states per frame of its mean length."),
]
Seed = Annotated[int, typer.Option(min=0, help="Seed of the directions of splitting.")]
PseudoCount = Annotated[
    float, typer.Option(min=1e-10, max=1000, help="Added to every count of a discrete model.")
]
RetryBeam = Annotated[float, typer.Option(min=1, help="Beam of a second try, if the first finds no path.")]


@app.command()
def gmm_init_mono(
    features: FeaturesArgument,
    text: TextArgument,
    model_out: Output,
    num_states: Annotated[int, typer.Option(min=1, max=32, help="States for each character.")] = 6,
    emission: Annotated[
        str, typer.Option(help="The kind of emission model: this, or a plug-in's.")
    ] = "gaussian",
    states_per_frame: Annotated[
        float, typer.Option(min=0, help="Take fewer states if they would pass this share of the frames.")
    ] = 0.0,
) -> None:
    """Make a flat-start model: an HMM for each character of the text, all alike."""
    from pyhwr.hmm.first_models import flat_start
    from pyhwr.hmm.model_file import save_model

    transcript = Transcripts(text).__getitem__
    save_model(flat_start(features, transcript, emission, num_states, states_per_frame), model_out)


@app.command()
def gmm_acc_stats(
    model: ModelArgument,
    features: FeaturesArgument,
    text: TextArgument,
    stats_out: Output,
    beam: Beam = 250.0,
    retry_beam: RetryBeam = 1000.0,
) -> None:
    """Gather Baum-Welch statistics from transcribed lines."""
    from pyhwr.features.tables import read_features
    from pyhwr.hmm.model_file import fingerprint, load_model
    from pyhwr.hmm.statistics_file import save_statistics
    from pyhwr.hmm.train import Statistics, accumulate

    hmms, transcripts, tally = load_model(model), Transcripts(text), Tally()
    statistics = Statistics.empty(hmms)
    for key, matrix in read_features(features, hmms.frontend):
        with tally.line(key):
            accumulate(statistics, hmms, matrix, transcripts[key], beam, retry_beam)
    # A shard with no usable line is no failure: gmm-est refuses if all of them are so.
    statistics.skipped = tally.skipped
    save_statistics(statistics, fingerprint(hmms), stats_out)
    log.info("%s", statistics.summary())


@app.command()
def gmm_sum_accs(
    stats_out: Output, stats_in: Annotated[list[Path], typer.Argument(help="The shards' statistics.")]
) -> None:
    """Add up the statistics of several shards."""
    from pyhwr.hmm.statistics_file import save_statistics, sum_statistics

    save_statistics(*sum_statistics(stats_in), stats_out)


@app.command()
def gmm_est(
    model: ModelArgument,
    stats_in: Annotated[list[Path], typer.Argument(help="Statistics; several files are added up.")],
    model_out: Output,
    gaussians: Annotated[int, typer.Option(min=0, help="Split each state up to this many Gaussians.")] = 0,
    mix_up: Annotated[int, typer.Option(min=0, help="The same, as a total over all states.")] = 0,
    min_count: Annotated[float, typer.Option(min=1, help="Frames that each new Gaussian needs.")] = 20.0,
    variance_floor: VarianceFloor = 0.15,
    states_per_frame: StatesPerFrame = 0.0,
    srand: Seed = 0,
    pseudo_count: PseudoCount = 0.01,
) -> None:
    """Re-estimate a model from its statistics."""
    from pyhwr.hmm.emission import UpdateOptions
    from pyhwr.hmm.model_file import fingerprint, load_model, save_model
    from pyhwr.hmm.statistics_file import sum_statistics
    from pyhwr.hmm.train import fit_state_counts, reestimate

    hmms = load_model(model)
    statistics, _ = sum_statistics(stats_in, fingerprint(hmms))
    gaussians = gaussians or mix_up // hmms.topology.num_states
    hmms = reestimate(
        hmms, statistics, UpdateOptions(variance_floor, gaussians, min_count, srand, pseudo_count)
    )
    if states_per_frame:
        hmms = fit_state_counts(hmms, statistics, states_per_frame)
    save_model(hmms, model_out)
    log.info("%s", statistics.summary())


@app.command()
def gmm_info(model: ModelArgument) -> None:
    """Print what a model holds."""
    import json

    from pyhwr.hmm.gaussian import GaussianEmission
    from pyhwr.hmm.model_file import fingerprint, load_model

    hmms = load_model(model)
    topology = hmms.topology
    print(f"emission model {hmms.emission.kind}\nfingerprint {fingerprint(hmms)}")
    print("front end", json.dumps(hmms.frontend and hmms.frontend.to_dict()))
    print(f"number of characters {len(topology.characters)}\nnumber of states {topology.num_states}")
    if isinstance(hmms.emission, GaussianEmission):
        print(f"number of gaussians {len(hmms.emission.weights)}")
    print("states", *(f"{c!r}:{size}" for c, size in zip(topology.characters, topology.sizes, strict=True)))


@app.command()
def gmm_align(
    model: ModelArgument,
    features: FeaturesArgument,
    text: TextArgument,
    alignments: Annotated[str, typer.Argument(help="Where the alignments go, such as ark:ali.ark.")],
    beam: Beam = 250.0,
    retry_beam: RetryBeam = 1000.0,
) -> None:
    """Align lines to their transcripts, with any kind of model."""
    import numpy as np

    from pyhwr.features.tables import read_features
    from pyhwr.formats.codecs import INT_VECTOR
    from pyhwr.formats.settings import read_settings
    from pyhwr.formats.tables import write_table
    from pyhwr.hmm.align import align
    from pyhwr.hmm.model_file import load_model

    hmms, transcripts = load_model(model), Transcripts(text)

    def aligned(key: str, matrix: np.ndarray) -> np.ndarray:
        return align(hmms, matrix, transcripts[key], beam, retry_beam)[0]

    settings = read_settings(features) | {"subsampling": hmms.emission.subsampling}
    with write_table(alignments, INT_VECTOR, settings if "frontend" in settings else None) as write:
        for key, states in each_line(read_features(features, hmms.frontend), aligned, features):
            write(key, states)


@app.command()
def ali_to_ctm(
    model: ModelArgument,
    alignments: Annotated[str, typer.Argument(help="Alignments from gmm-align.")],
    ctm: Annotated[str, typer.Argument(help="The CTM file to write, or -.")],
    characters: Annotated[bool, typer.Option(help="List characters, not words.")] = False,
    frame_shift: Annotated[
        float | None,
        typer.Option(min=0, help="Seconds for each row of features.", show_default="the ink's own times"),
    ] = None,
) -> None:
    """Write where each word or character of an alignment begins, and how long it lasts."""
    from pyhwr.hmm.alignment_ctm import write_ctm
    from pyhwr.hmm.model_file import load_model

    write_ctm(load_model(model), alignments, ctm, characters, frame_shift)
