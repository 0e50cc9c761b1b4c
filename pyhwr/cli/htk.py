"""Commands that convert to and from HTK's parameter, label and model files."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.files import split_fields
from pyhwr.cli.archives import Source
from pyhwr.formats.ctm import read_ctm, write_ctm
from pyhwr.formats.keyed import read_keyed, write_keyed
from pyhwr.formats.mlf import Label, read_mlf, write_mlf
from pyhwr.formats.tables import read_table
from pyhwr.formats.tally import not_empty

app = typer.Typer()
log = logging.getLogger(__name__)

Input = Annotated[str, typer.Argument(metavar="INPUT", help="A file, `-` or `command |`.")]
Output = Annotated[str, typer.Argument(metavar="OUTPUT", help="A file, `-` or `| command`.")]
Level = Annotated[int, typer.Option(min=1, help="Which label of a line: 2 is the word in HVite -m's output.")]


@app.command()
def copy_feats_to_htk(
    source: Source,
    output_dir: Annotated[Path, typer.Option(help="The folder for the files, one for each key.")] = Path(),
    output_ext: Annotated[str, typer.Option(help="Their extension.")] = "fea",
    sample_period: Annotated[int, typer.Option(min=1, max=2**31 - 1, help="A frame, in 100 ns.")] = 100000,
    sample_kind: Annotated[
        int, typer.Option(min=1, max=2**16 - 1, help="HTK's parameter kind: 9 is USER, 10 is DISCRETE.")
    ] = 9,
    compress: Annotated[bool, typer.Option(help="Store two bytes a value (_C).")] = False,
    checksum: Annotated[bool, typer.Option(help="Append a checksum (_K).")] = False,
) -> None:
    """Write each matrix as an HTK parameter file."""
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.htk_parameters import CHECKSUM, COMPRESSED, write_parameter_files

    kind = sample_kind | (COMPRESSED if compress else 0) | (CHECKSUM if checksum else 0)
    entries = not_empty(read_table(source, MATRIX), source)
    count = write_parameter_files(entries, output_dir, output_ext, kind, sample_period)
    log.info("Wrote %d %s to %s.", count, "file" if count == 1 else "files", output_dir)


@app.command()
def text_to_mlf(source: Input, target: Output = "-") -> None:
    """Convert Kaldi's `key word…` lines to a master label file."""
    write_mlf(target, {key: list(map(Label, split_fields(text))) for key, text in read_keyed(source).items()})


@app.command()
def mlf_to_text(source: Input, target: Output = "-", level: Level = 1) -> None:
    """Convert a master label file to Kaldi's `key word…` lines."""
    entries = read_mlf(source, level)
    write_keyed(target, {key: " ".join(label.name for label in labels) for key, labels in entries.items()})


@app.command()
def ctm_to_mlf(source: Input, target: Output = "-") -> None:
    """Convert time-marked words or characters to a master label file."""
    write_mlf(target, read_ctm(source))


@app.command()
def mlf_to_ctm(source: Input, target: Output = "-", level: Level = 1) -> None:
    """Convert a master label file with times to time-marked words."""
    write_ctm(target, read_mlf(source, level))


@app.command()
def model_to_htk(
    model: Annotated[Path, typer.Argument(help="A Gaussian or discrete model.")],
    folder: Annotated[Path, typer.Argument(help="Gets hmmdefs, hmmlist and dict.")],
    words: Annotated[
        Path | None, typer.Option(help="Words for the dictionary: the first field of each line.")
    ] = None,
) -> None:
    """Write a model as HTK's text MMF, with its model list and dictionary."""
    from pyhwr.hmm.mmf import export_model
    from pyhwr.hmm.model_file import load_model
    from pyhwr.lm.text import read_vocabulary

    export_model(load_model(model), folder, read_vocabulary(words) if words else ())


@app.command()
def htk_to_model(
    mmfs: Annotated[list[Path], typer.Argument(metavar="MMF...", help="Text MMFs, shared macros first.")],
    model: Annotated[Path, typer.Argument(help="The model to write.")],
    dictionary: Annotated[
        Path | None, typer.Option("--dict", help="Lines of `character HMM`, for HMMs with other names.")
    ] = None,
    like: Annotated[
        Path | None, typer.Option(help="A model that lends its front end, and its codebooks if discrete.")
    ] = None,
) -> None:
    """Read HTK's text MMF of linear character HMMs as a model."""
    from pyhwr.hmm.htk_dictionary import read_characters
    from pyhwr.hmm.mmf import import_model
    from pyhwr.hmm.model_file import FORMAT, load_model, save_model

    FORMAT.check_output(model)  # with the output forgotten, this says more than a missing MMF would
    characters = read_characters(dictionary) if dictionary else {}
    imported = import_model(mmfs, characters, load_model(like) if like else None)
    save_model(imported, model)
    log.info("Read %d HMMs with %d states.", len(imported.topology.characters), imported.topology.num_states)
