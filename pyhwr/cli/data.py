"""Commands that make, check and rearrange data directories."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError

app = typer.Typer()
log = logging.getLogger(__name__)

Directory = Annotated[Path, typer.Argument(help="A data directory.")]
Parent = Annotated[Path, typer.Argument(help="The folder in which the data directories are made.")]


def log_directories(parent: Path, directories: Mapping[str, object]) -> None:
    for name, directory in directories.items():
        log.info("%s: %s", parent / name, directory)


@app.command()
def prepare_iamondb(
    corpus: Annotated[Path, typer.Argument(help="The folder with the downloads, packed or unpacked.")],
    data: Parent,
    train_lines: Annotated[int, typer.Option(min=0, help="Keep so many, evenly spread; 0 for all.")] = 0,
    test_lines: Annotated[int, typer.Option(min=0, help="The same for each of the other sets.")] = 0,
) -> None:
    """Turn IAM-OnDB into the data directories train, valid1, valid2 and test."""
    from pyhwr.data import iamondb

    log_directories(data, iamondb.prepare_iamondb(corpus, data, train_lines, test_lines))


@app.command()
def make_synthetic_data(
    data: Parent,
    train_lines: Annotated[int, typer.Option(min=1, max=50_000, help="Lines to train on.")] = 300,
    test_lines: Annotated[int, typer.Option(min=1, max=5_000, help="Lines in valid, and in test.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the sentences and the writers.")] = 0,
) -> None:
    """Make the data directories train, valid and test of synthetic cursive ink, and text for an LM."""
    from pyhwr.data import synthetic

    for name, directory in synthetic.make_synthetic_data(data, train_lines, test_lines, seed).items():
        log.info("%s: %s, all synthetic", data / name, directory)


@app.command()
def validate_data_dir(
    data: Directory,
    no_feats: Annotated[bool, typer.Option("--no-feats", help="Do not look at the features.")] = False,
    no_text: Annotated[bool, typer.Option("--no-text", help="Do not ask for transcripts.")] = False,
) -> None:
    """Check that a data directory keeps Kaldi's rules."""
    from pyhwr.data.checks import validate

    ignore = ["feats.scp", "utt2num_frames"] * no_feats + ["text"] * no_text
    log.info("%s: %s", data, validate(data, ignore))


@app.command()
def fix_data_dir(data: Directory) -> None:
    """Sort a data directory and drop the lines that some file lacks. The old files are backed up."""
    from pyhwr.data.checks import fix

    fix(data)


@app.command()
def split_data_dir(
    data: Directory, count: Annotated[int, typer.Argument(min=1, help="The number of jobs, N.")]
) -> None:
    """Share the lines among DATA/splitN/1 to N, unless those are up to date."""
    from pyhwr.data.directory import split

    split(data, count)


@app.command()
def subset_data_dir(
    source: Directory,
    rest: Annotated[
        list[str],
        typer.Argument(metavar="[COUNT] TARGET", help="How many lines to take, evenly spread, and where to."),
    ],
    utt_list: Annotated[str | None, typer.Option(help="Take the keys in this file's first column.")] = None,
    spk_list: Annotated[
        str | None, typer.Option(help="Take the writers in this file's first column.")
    ] = None,
) -> None:
    """Copy some lines of a data directory, chosen by count, key or writer. Archives are shared."""
    from pyhwr.data.directory import DataDir

    *count, target = rest
    listing = utt_list or spk_list
    if len(count) + bool(utt_list) + bool(spk_list) != 1:
        raise InputError("give exactly one of COUNT, --utt-list and --spk-list.")
    if Path(target).resolve() == source.resolve():
        raise InputError(f"{target}: is the source, whose other lines would be lost. Name another directory.")
    directory = DataDir.read(source)
    if listing:
        keys = directory.listed(listing, by_writer=bool(spk_list))
    elif count[0].isdecimal() and int(count[0]):
        keys = directory.spread(int(count[0]))
    else:
        raise InputError(f"COUNT must be a whole number above 0, not {count[0]!r}.")
    subset = directory.subset(keys)
    subset.write(Path(target))
    log.info("%s: %s", target, subset)


@app.command()
def combine_data_dirs(
    target: Annotated[Path, typer.Argument(help="The data directory to write.")],
    sources: Annotated[list[Path], typer.Argument(help="The data directories to join.")],
) -> None:
    """Join data directories. Archives are shared, not copied."""
    from pyhwr.data.directory import combine

    combined = combine(sources)
    combined.write(target)
    log.info("%s: %s", target, combined)
