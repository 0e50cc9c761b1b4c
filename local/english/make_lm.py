#!/usr/bin/env python3
"""Make the English language pack. Unlike `pyhwr make-language`, it also learns from written lines.

The tuning sets' transcripts only set the weights of the texts.
"""

from pathlib import Path
from typing import Annotated

import typer
from signs import ALPHABET

from pyhwr.cli.script import run_script
from pyhwr.decoder.options import SearchOptions
from pyhwr.formats.keyed import read_keyed
from pyhwr.lm.for_notes import ModelSizes, Transcripts, train_for_notes
from pyhwr.lm.text import read_lines
from pyhwr.reader.language import LanguagePack, save_pack

CROSSED_OUT = "#"  # in IAM-OnDB's transcripts
SEARCH = SearchOptions(acoustic_scale=1.15, beam=20.0, lattice_beam=13.0, max_active=3000)  # until tune.py
UNKNOWN_COST = 1.0


def whiteboard_lines(data: Path) -> list[str]:
    return [text for text in read_keyed(data / "text").values() if CROSSED_OUT not in text]


def english_notebook_lines(data: Path) -> list[str]:
    return [text for key, text in read_keyed(data / "text").items() if "-en" in key]


def main(
    texts: Annotated[list[Path], typer.Argument(help="Running text, a sentence per line.")],
    output: Annotated[Path, typer.Argument(help="The pack to write.")],
    fragments: Annotated[Path, typer.Option(help="From make_fragments.py.")],
    whiteboards: Annotated[tuple[Path, Path], typer.Option(help="IAM-OnDB's training and tuning sets.")],
    notebooks: Annotated[tuple[Path, Path] | None, typer.Option(help="The same, of the notebooks.")] = None,
) -> None:
    transcripts = {"whiteboards": Transcripts(*map(whiteboard_lines, whiteboards), importance=0.55)}
    if notebooks:
        transcripts["notebooks"] = Transcripts(*map(english_notebook_lines, notebooks), importance=0.55)
    models = train_for_notes(
        {str(path): read_lines([path]) for path in texts},
        ALPHABET,
        list(read_lines([fragments])),
        ModelSizes(words=100_000, ngrams=1_500_000, letter_ngrams=100_000),
        transcripts,
    )
    save_pack(LanguagePack.of("en", models, UNKNOWN_COST, SEARCH), output)


if __name__ == "__main__":
    run_script(main)
