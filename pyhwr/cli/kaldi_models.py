"""Handing a model over to Kaldi's own programs."""

import logging
import zipfile
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.lines import ModelArgument

app = typer.Typer()
log = logging.getLogger(__name__)


@app.command()
def model_to_kaldi(
    model: ModelArgument,
    folder: Annotated[Path, typer.Argument(help="Gets final.mdl, tree and lang.")],
    lm: Annotated[
        Path | None, typer.Option(help="An ARPA model. It gives the words, and lang/G.arpa.")
    ] = None,
    order: Annotated[int, typer.Option(min=1, help="Keep the model's n-grams up to this length.")] = 2,
    text: Annotated[
        str | None, typer.Option(help="Transcripts to align. They add their words, and give text.int.")
    ] = None,
    word_ins_penalty: Annotated[
        float, typer.Option(min=-1000, max=1000, help="The cost of each token in lang/L_disambig.fst.")
    ] = 0.0,
) -> None:
    """Write a Gaussian model as Kaldi's model, tree and language folder."""
    from pyhwr.formats.keyed import read_keyed, write_keyed
    from pyhwr.hmm.kaldi_model import export_model, writable_words
    from pyhwr.hmm.model_file import load_model
    from pyhwr.lm.arpa import read_arpa, write_arpa
    from pyhwr.lm.tokens import tokenize

    if zipfile.is_zipfile(folder / "final.mdl"):
        raise InputError(f"{folder}: holds a final.mdl of pyhwr's, which would be lost. Name another folder.")
    hmms, ngrams = load_model(model), read_arpa(lm, order) if lm else None
    transcripts = {key: tokenize(line) for key, line in read_keyed(text).items()} if text else {}
    tokens = [*(ngrams.words if ngrams else []), *(token for line in transcripts.values() for token in line)]
    words = writable_words(
        hmms.topology, tokens if lm or text else [c for c in hmms.topology.characters if c != " "]
    )
    if not words:
        raise InputError(f"{lm or text}: none of its words can be written with the model's characters.")
    export_model(hmms, folder, words, word_ins_penalty)
    if ngrams:
        write_arpa(ngrams, folder / "lang/G.arpa")
    if text:
        ids = {word: str(index) for index, word in enumerate(words, 1)}
        usable = {key: line for key, line in transcripts.items() if line and ids.keys() >= set(line)}
        write_keyed(
            folder / "text.int", {key: " ".join(ids[t] for t in line) for key, line in usable.items()}
        )
        if left_out := sorted(transcripts.keys() - usable.keys()):
            log.warning(
                "%d lines, such as %s, are empty or have characters that the model lacks.",
                len(left_out),
                left_out[0],
            )
    log.info("Wrote %d HMMs and %d words to %s.", len(hmms.topology.characters), len(words), folder)
