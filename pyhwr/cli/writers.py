"""Commands that enrol writers, tell who wrote something, and decode with that writer's model."""

import dataclasses
import logging
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.base.files import printable
from pyhwr.cli.decoding import GraphArgument, LatticesOut
from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.lines import MODEL_HELP, ModelArgument, Output
from pyhwr.cli.search_options import with_search_options
from pyhwr.decoder.options import SearchOptions
from pyhwr.formats.tally import Tally, each_line
from pyhwr.ink.y_axis import YAxis
from pyhwr.writers.options import THRESHOLD, FeatureSet, Method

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


@app.command()
@partial(with_search_options, tuned=True)
def enrol(
    context: typer.Context,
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
    method: Annotated[
        Method, typer.Option(help="What is adapted; by default, all that can be. A profile keeps its own.")
    ] = Method.full,
    tau: Annotated[
        float | None, typer.Option(min=0.01, max=1e6, help="MAP's prior, in frames.", show_default="tuned")
    ] = None,
    keep_ink: Annotated[
        bool, typer.Option(help="Keep the lines in the profile, so that later models can use it.")
    ] = True,
    y_axis: YAxisOption = YAxis.auto,
    replace: Annotated[bool, typer.Option(help="Discard the writer's profile, and start anew.")] = False,
    found: Annotated[
        str | None,
        typer.Option(help='Take only the lines that recognize --by-writer gives to, say, "Writer 2".'),
    ] = None,
    *,
    search: SearchOptions,
) -> None:
    """Make a writer's profile from their ink, with or without transcripts, or add to the one they have."""
    from pyhwr.reader.enrolment import load_for_enrolment, page_reading
    from pyhwr.reader.layout.lines import split_lines
    from pyhwr.writers import enrol as enrolment
    from pyhwr.writers.profile import ProfileStore
    from pyhwr.writers.sources import SourceReader, by_writer

    system, store = load_for_enrolment(model, background, graph, search), ProfileStore(profiles)
    if found and not (writer and len(sources) == 1 and sources[0].is_file()):
        raise InputError(
            "--found takes one ink file, since labels differ between files, and a name in --writer."
        )
    read = page_reading(model, profiles, bool(found)) if found or not graph else None
    reader = SourceReader(split_lines, transcripts, y_axis, read, found)
    origin = context.get_parameter_source("method")
    chosen = None if origin and origin.name == "DEFAULT" else method
    writers, failed = by_writer(reader.groups(sources), writer), 0
    for name, samples in writers.items():
        try:
            earlier = None if replace else store.find(name)
            profile = enrolment.enrol(name, samples, *system, chosen, tau, keep_ink, earlier=earlier)
        except InputError as error:
            if len(writers) == 1:
                raise
            log.warning("%s", error)
            failed += 1
        else:
            store.save(profile)
            added = profile.lines - (earlier.lines if earlier else 0)
            log.info(
                "Enrolled %s from %d of %d lines; %d in all.",
                profile.name,
                added,
                len(samples),
                profile.lines,
            )
    if failed:
        raise InputError(f"{failed} of {len(writers)} writers are not enrolled; the others are.")
    reader.check_complete()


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
    from pyhwr.writers.sources import SourceReader, line_by_line

    store, reader, done = ProfileStore(profiles), SourceReader(split_lines, False, y_axis), 0
    groups = reader.groups(sources)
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
            print(printable(label), rank, name, f"{ratio:.3f}", f"{score:.2f}", verdict, sep="\t")
    if not done:
        raise InputError("no ink could be used.")
    reader.check_complete()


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
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.tables import read_table
    from pyhwr.ink.ink import Ink
    from pyhwr.writers.background import save_background
    from pyhwr.writers.features import point_features
    from pyhwr.writers.training import background_from

    lines = each_line(read_table(ink, MATRIX), lambda _, x: point_features(Ink.from_matrix(x), features), ink)
    save_background(background_from((matrix for _, matrix in lines), features, gaussians), background)


@app.command()
def train_backend(
    background: Annotated[Path, typer.Argument(help="From train-background, or a recogniser that has one.")],
    data: Annotated[list[Path], typer.Argument(help="Data directories of lines by many writers.")],
    output: Output,
) -> None:
    """Give a background model a back end, which tells writers and strangers apart far better."""
    from pyhwr.reader.bundle import load_any_background
    from pyhwr.writers.backend import BackEnd
    from pyhwr.writers.background import save_background
    from pyhwr.writers.training import supervectors_by_writer

    model, tally = load_any_background(background), Tally()
    if model is None:
        raise InputError(f"{background}: has no background model. Make one with pyhwr train-background.")
    writers = supervectors_by_writer(model, data, tally.line)
    tally.finish(", ".join(map(str, data)))
    save_background(dataclasses.replace(model, backend=BackEnd.train(writers)), output)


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
