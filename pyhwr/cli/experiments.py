"""Commands that turn a corpus of one's own into an experiment: its sets, and their text."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.data import Directory, Parent, log_directories
from pyhwr.ink.y_axis import YAxis

app = typer.Typer()
log = logging.getLogger(__name__)

Seed = Annotated[int, typer.Option(min=0, help="Chooses the writers that are held out.")]
Folds = Annotated[int, typer.Option(min=0, max=100, help="Make trainN, validN and testN for so many folds.")]
TrainList = Annotated[Path | None, typer.Option(help="What to train on; else all that no other list names.")]
ValidList = Annotated[Path | None, typer.Option(help="What to tune on; else a tenth of the training set.")]
TestList = Annotated[Path | None, typer.Option(help="The keys, files or writers to test on, one per line.")]


@app.command()
def prepare_ink_folder(
    folder: Annotated[Path, typer.Argument(help="Ink files, at any depth.", exists=True, file_okay=False)],
    data: Parent,
    transcripts: Annotated[
        Path | None, typer.Option(help="A table of file, text and writer, if it does not lie in FOLDER.")
    ] = None,
    y_axis: Annotated[
        YAxis, typer.Option(help="Which way the files' y values grow. auto: ask the format, or the writing.")
    ] = YAxis.auto,
    seed: Seed = 0,
    folds: Folds = 0,
    train_list: TrainList = None,
    valid_list: ValidList = None,
    test_list: TestList = None,
) -> None:
    """Turn your own transcribed ink into the data directories train, valid and test."""
    from pyhwr.data import custom
    from pyhwr.data.splits import SplitOptions
    from pyhwr.reader.layout.lines import split_lines

    options = SplitOptions(seed, folds, train_list, valid_list, test_list)
    log_directories(data, custom.prepare_ink_folder(folder, data, split_lines, options, transcripts, y_axis))


@app.command()
def split_train_test(
    source: Directory,
    data: Parent,
    seed: Seed = 0,
    folds: Folds = 0,
    train_list: TrainList = None,
    valid_list: ValidList = None,
    test_list: TestList = None,
) -> None:
    """Share a data directory's writers among train, valid and test. Archives are shared, not copied."""
    from pyhwr.data import splits

    options = splits.SplitOptions(seed, folds, train_list, valid_list, test_list)
    log_directories(data, splits.split_train_test(source, data, options))


@app.command()
def lm_hold_out(
    tokens: Annotated[list[str], typer.Argument(help="Text with tokens set apart by spaces, or -.")],
    output: Annotated[Path, typer.Argument(help="The file to write, or -.")],
    transcripts: Annotated[list[str], typer.Option(help="The text file of a held-out set. Once for each.")],
) -> None:
    """Cut the passages that held-out transcripts share out of a language model's training text."""
    from pyhwr.base.files import split_fields, write_text
    from pyhwr.data.coverage import Passages
    from pyhwr.lm.text import read_lines
    from pyhwr.lm.tokens import tokenize

    passages = Passages(map(tokenize, read_lines(transcripts, keyed=True)))
    lines = [split_fields(line) for line in read_lines(tokens)]
    if not (kept := [piece for line in lines for piece in passages.cut_from(line)]):
        raise InputError(
            "all of the text is in the held-out transcripts too, as when every writer copies the same lines. "
            "Give other text in the same language (in recipes/custom, with --text)."
        )
    write_text(output, "".join(f"{' '.join(piece)}\n" for piece in kept))
    total = sum(map(len, lines))
    log.info("Cut %d of %d tokens, which held-out lines share.", total - sum(map(len, kept)), total)


@app.command()
def text_coverage(
    lm: Annotated[Path, typer.Argument(help="An ARPA model of pyhwr's tokens.")],
    train: Annotated[Path, typer.Argument(help="The data directory that the optical model learns from.")],
    sets: Annotated[list[Path], typer.Argument(help="Held-out data directories.")],
) -> None:
    """Print each set's overlap with the training lines, unknown words, perplexity and untrained letters."""
    from pyhwr.data.coverage import coverage_table
    from pyhwr.formats.keyed import read_keyed
    from pyhwr.lm.scorer import load_scorer
    from pyhwr.scoring.markdown import as_markdown

    texts = {folder.name: list(read_keyed(folder / "text").values()) for folder in sets}
    print(as_markdown(coverage_table(load_scorer(lm), read_keyed(train / "text").values(), texts), names=1))


@app.command()
def prepare_kaldi(
    data: Annotated[Path, typer.Argument(help="A data directory with features and transcripts.")],
    out: Annotated[Path, typer.Argument(help="Gets the folders data and lang.")],
    lm: Annotated[Path, typer.Option(help="An ARPA model of words, for lang/G.fst.")],
    states_per_frame: Annotated[
        float, typer.Option(min=0, max=1, help="A character's states, per frame of the mean character.")
    ] = 0.48,
) -> None:
    """Write what Kaldi's train_mono.sh and mkgraph.sh need. Kaldi's arpa2fst must be on the PATH."""
    from pyhwr.data import for_kaldi

    log.info("%s: %s", out / "data", for_kaldi.prepare_kaldi(data, lm, out, states_per_frame))
