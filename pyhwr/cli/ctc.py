"""Commands that decode the scores of any CTC network."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.lines import TextArgument
from pyhwr.cli.search_options import with_ctc_options
from pyhwr.decoder.ctc.options import CtcOptions
from pyhwr.scoring.errors import Unit

if TYPE_CHECKING:
    from pyhwr.decoder.ctc.decoder import CtcDecoder

app = typer.Typer()
log = logging.getLogger(__name__)

Scores = Annotated[
    list[str],
    typer.Argument(
        help="Logits or log probabilities, a row for each frame: ark:FILE, .npy files or a folder."
    ),
]
LabelsOption = Annotated[
    Path, typer.Option(help='A JSON list of the columns, with "" for the blank; vocab.json; or tokens.txt.')
]
Lm = Annotated[Path | None, typer.Option(help="An ARPA file, gzipped or not, or a kenlm binary file.")]
Expected = Annotated[Path | None, typer.Option(help="A text file of words to expect, such as names.")]


class TextFormat(StrEnum):
    text = "text"
    json = "json"


def _decoder(labels: Path, lm: Path | None, words: Path | None, options: CtcOptions) -> "CtcDecoder":
    from pyhwr.base.files import read_text
    from pyhwr.decoder.ctc.decoder import CtcDecoder
    from pyhwr.decoder.ctc.labels import read_labels
    from pyhwr.lm.language_model import LanguageModel

    expected = read_text(words).split() if words else ()
    return CtcDecoder(read_labels(labels), LanguageModel(lm) if lm else None, options, expected)


@app.command()
@with_ctc_options
def ctc_decode(
    scores: Scores,
    text: Annotated[str, typer.Argument(help="Where the `key text` lines go: a file, or -.")],
    labels: LabelsOption,
    lm: Lm = None,
    words: Expected = None,
    nbest: Annotated[
        int | None, typer.Option(min=1, help="Write up to this many texts, as KEY-1, KEY-2 and so on.")
    ] = None,
    form: Annotated[
        TextFormat, typer.Option("--format", help="json adds costs, and each word's frames and confidence.")
    ] = TextFormat.text,
    ctm: Annotated[str | None, typer.Option(help="Write the words' times and confidences here.")] = None,
    frame_shift: Annotated[
        float, typer.Option(min=1e-7, max=1e3, help="Seconds per frame, for --ctm.", show_default="frames")
    ] = 1.0,
    lattices: Annotated[str | None, typer.Option(help="Write lattices, as to ark:lat.gz or slf:DIR.")] = None,
    write_symbol_table: Annotated[Path | None, typer.Option(help="Write the lattices' words.txt.")] = None,
    *,
    search: CtcOptions,
) -> None:
    """Decode a CTC network's scores to text, with or without a language model."""
    from pyhwr.decoder.ctc.outputs import Outputs, ctc_writer
    from pyhwr.decoder.ctc.scores import read_scores
    from pyhwr.formats.tables import naming

    if write_symbol_table and not lattices:
        raise InputError("--write-symbol-table needs --lattices.")
    decoder, done = _decoder(labels, lm, words, search), 0
    outputs = Outputs(text, nbest, form is TextFormat.json, ctm, frame_shift, lattices, write_symbol_table)
    with ctc_writer(decoder, outputs) as write:
        for done, (key, matrix) in enumerate(read_scores(scores), 1):  # noqa: B007
            with naming(f"key {key}"):
                write(key, matrix)
    log.info("Done %d lines.", done)


@app.command()
@with_ctc_options
def ctc_tune(
    scores: Scores,
    text: TextArgument,
    weights: Annotated[Path, typer.Argument(help="The file to write, for ctc-decode's --config; or -.")],
    labels: LabelsOption,
    lm: Lm = None,
    words: Expected = None,
    unit: Annotated[Unit, typer.Option(help="What to count errors in.")] = Unit.words,
    *,
    search: CtcOptions,
) -> None:
    """Find the LM weight and the insertion penalty that make the fewest errors against transcripts."""
    from pyhwr.base.files import write_text
    from pyhwr.decoder.ctc.scores import log_probabilities, read_scores
    from pyhwr.formats.keyed import read_keyed
    from pyhwr.formats.tables import naming
    from pyhwr.scoring.ctc_tuning import tune

    references, decoder = read_keyed(text), _decoder(labels, lm, words, search)
    found = {}
    for key, matrix in read_scores(scores):
        with naming(f"key {key}"):
            found[key] = log_probabilities(matrix, len(decoder.labels.columns))
    lines = [(matrix, references[key]) for key, matrix in found.items() if key in references]
    if not lines:
        raise InputError(f"{text}: has no transcript for any key of the scores, such as {next(iter(found))}.")
    if len(lines) < len(found):
        log.warning(
            "%d of %d lines have no transcript, and are left out.", len(found) - len(lines), len(found)
        )
    tried = tune(decoder, lines, unit)
    best = min(tried, key=lambda options: tried[options].errors)
    write_text(weights, f"--lm-weight={best.lm_weight:g}\n--word-ins-penalty={best.word_ins_penalty:g}\n")
    log.info(
        "LM weight %g and penalty %g make %d errors in %d; the given weights make %d.",
        *(
            best.lm_weight,
            best.word_ins_penalty,
            tried[best].errors,
            tried[best].length,
            tried[search].errors,
        ),
    )
