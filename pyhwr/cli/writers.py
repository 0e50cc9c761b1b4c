"""Commands that enrol writers, tell who wrote something, and decode with that writer's model."""

import logging
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.decoding import GraphArgument, LatticesOut
from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.lines import MODEL_HELP, ModelArgument, Output, Tally, each_line
from pyhwr.cli.search_options import with_search_options
from pyhwr.decoder.options import SearchOptions
from pyhwr.ink.y_axis import YAxis
from pyhwr.writers.options import THRESHOLD, FeatureSet, Method

if TYPE_CHECKING:
    from pyhwr.decoder.decoder import Decoder
    from pyhwr.hmm.model import Model
    from pyhwr.writers.background import Background

app = typer.Typer()
log = logging.getLogger(__name__)

Sources = Annotated[list[Path], typer.Argument(help="Ink files, folders of them, or data directories.")]
Profiles = Annotated[Path, typer.Option(envvar="PYHWR_PROFILES", help="The folder of writers' profiles.")]
Threshold = Annotated[
    float, typer.Option(help="A writer is unknown below this score. Their own ink gets about 1.")
]
PerLine = Annotated[
    bool, typer.Option(help="Identify each line alone, not a file or a writer id as a whole.")
]

_POINTS_PER_GAUSSIAN = 1500  # more would only slow the training of the background model
_LINES_PER_WRITER, _POINTS_PER_LINE = 60, 200  # of the back end: at most, and at least


def _load_system(
    model: Path | None, background: Path | None, graph: Path | None, search: SearchOptions
) -> "tuple[Model, Background, Decoder | None]":
    """What enrolment needs. The decoder is for lines without a transcript."""
    from pyhwr.decoder.decoder import Decoder
    from pyhwr.decoder.grammar_file import load_grammar
    from pyhwr.hmm.model_file import find_model, is_recognizer, load_model
    from pyhwr.reader.bundle import load_bundle
    from pyhwr.writers.background import load_background

    hmms = load_model(model)
    decoder = Decoder(hmms.topology, load_grammar(graph), search) if graph else None
    if is_recognizer(model):
        packed = replace(load_bundle(model), search=search)
        if not (writers := load_background(background) if background else packed.background):
            raise InputError(f"{model}: was packed without a background model. Give --background.")
        return hmms, writers, decoder or packed.decoder()
    background = background or find_model(model).with_name("background.mdl")
    if not background.exists():
        raise InputError(f"{background}: there is no background model. Make it with pyhwr train-background.")
    return hmms, load_background(background), decoder


@app.command()
@partial(with_search_options, tuned=True)
def enrol(
    sources: Sources,
    profiles: Profiles,
    model: Annotated[Path | None, typer.Option(help=MODEL_HELP, show_default="english")] = None,
    writer: Annotated[
        str | None, typer.Option(help="Whose ink it is. Without it: every writer whom the sources name.")
    ] = None,
    background: Annotated[
        Path | None,
        typer.Option(help="From train-background.", show_default="background.mdl beside the model"),
    ] = None,
    graph: Annotated[
        Path | None, typer.Option(help="From mkgraph, to read lines with no transcript.")
    ] = None,
    transcripts: Annotated[bool, typer.Option(help="Use the transcripts that there are.")] = True,
    method: Annotated[Method, typer.Option(help="What is adapted.")] = Method.full,
    tau: Annotated[
        float | None, typer.Option(min=0.01, max=1e6, help="MAP's prior, in frames.", show_default="tuned")
    ] = None,
    keep_ink: Annotated[
        bool, typer.Option(help="Keep the lines in the profile, so that later models can use it.")
    ] = True,
    y_axis: YAxisOption = YAxis.auto,
    *,
    search: SearchOptions,
) -> None:
    """Make a writer's profile from their ink, with or without transcripts. It replaces any older one."""
    from pyhwr.reader.layout.lines import split_lines
    from pyhwr.writers import enrol as enrolment
    from pyhwr.writers.profile import ProfileStore
    from pyhwr.writers.sources import by_writer, read_groups

    system, store = _load_system(model, background, graph, search), ProfileStore(profiles)
    writers, failed = by_writer(read_groups(sources, split_lines, transcripts, y_axis), writer), 0
    for name, samples in writers.items():
        try:
            profile = enrolment.enrol(name, samples, *system, method, tau, keep_ink)
        except InputError as error:
            if len(writers) == 1:
                raise
            log.warning("%s", error)
            failed += 1
        else:
            store.save(profile)
            log.info("Enrolled %s from %d of %d lines.", profile.name, profile.lines, len(samples))
    if failed:
        raise InputError(f"{failed} of {len(writers)} writers are not enrolled; the others are.")


@app.command()
def list_profiles(profiles: Profiles) -> None:
    """Print the enrolled writers, as tab-separated columns."""
    from pyhwr.writers.profile import ProfileStore

    found = ProfileStore(profiles).profiles
    print("writer", "lines", "method", "tau", "model", "features", sep="\t")
    for name, p in found.items():
        print(name, p.lines, p.method, f"{p.tau:g}", p.model, p.background.feature_set, sep="\t")


@app.command()
def remove_profile(
    writer: Annotated[str, typer.Argument(help="The name, as list-profiles gives it.")], profiles: Profiles
) -> None:
    """Delete a writer's profile."""
    from pyhwr.writers.profile import ProfileStore

    ProfileStore(profiles).remove(writer)


@app.command()
def identify(
    sources: Sources,
    profiles: Profiles,
    top: Annotated[int, typer.Option(min=1, help="How many of the likeliest writers to list.")] = 1,
    per_line: PerLine = False,
    threshold: Threshold = THRESHOLD,
    y_axis: YAxisOption = YAxis.auto,
    backend: Annotated[
        bool, typer.Option(help="Use the background model's back end. Without it: the paper's GMM-UBM.")
    ] = True,
) -> None:
    """Print who wrote each ink file, as tab-separated columns."""
    from pyhwr.reader.layout.lines import split_lines
    from pyhwr.writers.profile import ProfileStore
    from pyhwr.writers.sources import line_by_line, read_groups

    store, groups, done = ProfileStore(profiles), read_groups(sources, split_lines, False, y_axis), 0
    for label, samples in line_by_line(groups) if per_line else groups:
        matches = store.rank((sample.ink for sample in samples), backend)
        if not matches:
            log.warning("%s is skipped.", label)
            continue
        if not done:
            print("ink", "rank", "writer", "ratio", "share", "verdict", sep="\t")
        done += 1
        for rank, (name, ratio, score) in enumerate(matches[:top], 1):
            verdict = "-" if rank > 1 else "known" if score >= threshold else "unknown"
            print(label, rank, name, f"{ratio:.3f}", f"{score:.2f}", verdict, sep="\t")
    if not done:
        raise InputError("no ink could be used.")


@app.command()
def train_background(
    ink: Annotated[str, typer.Argument(help="Lines by many writers, such as scp:data/train/ink.scp.")],
    background: Output,
    features: Annotated[
        FeatureSet,
        typer.Option(help="device: also size and speed, for one kind of device. portable: any ink."),
    ] = FeatureSet.portable,
    gaussians: Annotated[int, typer.Option(min=1, max=4096, help="The size of the mixture.")] = 256,
) -> None:
    """Train the universal background model that identification compares writers with."""
    from pyhwr.features.kmeans import sample_rows
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.tables import read_table
    from pyhwr.ink.ink import Ink
    from pyhwr.writers.background import Background, save_background
    from pyhwr.writers.features import point_features

    lines = each_line(read_table(ink, MATRIX), lambda _, x: point_features(Ink.from_matrix(x), features), ink)
    points = sample_rows((matrix for _, matrix in lines), _POINTS_PER_GAUSSIAN * gaussians)
    save_background(Background.train(points, features, gaussians), background)


@app.command()
def train_backend(
    background: Annotated[Path, typer.Argument(help="From train-background, or a recogniser that has one.")],
    data: Annotated[list[Path], typer.Argument(help="Data directories of lines by many writers.")],
    output: Output,
) -> None:
    """Give a background model a back end, which tells writers and strangers apart far better."""
    import numpy as np

    from pyhwr.data.transcribed import read_ink_dir
    from pyhwr.reader.bundle import load_any_background
    from pyhwr.writers.backend import BackEnd
    from pyhwr.writers.background import save_background

    model, tally = load_any_background(background), Tally()
    writers: dict[tuple[Path, str], list[np.ndarray]] = defaultdict(list)
    if model is None:
        raise InputError(f"{background}: has no background model. Make one with pyhwr train-background.")
    for folder in data:
        for key, writer, _, ink in read_ink_dir(folder):
            if len(writers[folder, writer]) < _LINES_PER_WRITER:
                with tally.line(key):
                    if len(frames := model.frames(ink)) >= _POINTS_PER_LINE:
                        writers[folder, writer].append(model.supervector([frames]).values)
    tally.finish(", ".join(map(str, data)))
    backend = BackEnd.train([np.array(lines) for lines in writers.values() if lines])
    save_background(replace(model, backend=backend), output)


@app.command()
@with_search_options
def latgen_writers(
    model: ModelArgument,
    graph: GraphArgument,
    data: Annotated[Path, typer.Argument(help="A data directory with ink.scp and utt2spk.")],
    lattices: LatticesOut,
    profiles: Profiles,
    chosen: Annotated[
        str | None, typer.Option(help="Write `key writer` lines here; a key alone got the general model.")
    ] = None,
    nearest: Annotated[bool, typer.Option(help="Give an unknown writer the nearest known style.")] = False,
    per_line: PerLine = False,
    threshold: Threshold = THRESHOLD,
    *,
    search: SearchOptions,
) -> None:
    """Identify the writer of each group of lines, then decode them to lattices with that writer's model."""
    from pyhwr.decoder.decoder import Decoder, frame_scores
    from pyhwr.decoder.grammar_file import load_grammar
    from pyhwr.formats.keyed import write_keyed
    from pyhwr.hmm.model_file import load_model
    from pyhwr.lattice.tables import write_lattices
    from pyhwr.writers.enrol import features_for
    from pyhwr.writers.profile import ProfileStore
    from pyhwr.writers.sources import data_dir_groups, line_by_line

    general, store, groups = load_model(model), ProfileStore(profiles), data_dir_groups(data)
    decoder, tally, names = Decoder(general.topology, load_grammar(graph), search), Tally(), {}
    with write_lattices(lattices, decoder.grammar.symbols) as write:
        for _, samples in line_by_line(groups) if per_line else groups:
            profile = store.choose((sample.ink for sample in samples), nearest, threshold)
            hmms = profile.apply(general) if profile else general
            for key, ink, *_ in samples:
                lattice, names[key] = None, profile.name if profile else ""
                with tally.line(key):
                    lattice = decoder.decode(frame_scores(hmms.emission, features_for(hmms, ink)))
                if lattice is not None:
                    write(key, lattice)
        tally.finish(data)
    if chosen:
        write_keyed(chosen, names)
