#!/usr/bin/env python3
"""Pack a network with its languages, the first of which is the main one. tune.py then tunes the numbers."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.script import run_script
from pyhwr.hmm.model_file import load_model
from pyhwr.lm.text import read_lines
from pyhwr.reader.bundle import Bundle, load_any_background, save_bundle, with_self_loop
from pyhwr.reader.language import load_pack
from pyhwr.reader.tuning import Tuning

# The network is trained with 0.5, and drops characters more often than it invents them. This is an
# insertion bonus of about 1 per character.
SELF_LOOP = 0.38
OTHER_LANGUAGE_PRIOR = 0.03  # beside 1 for the main one; it only decides where a page has a few words
# On the tuning sets, a second reading of more lines than these takes time and gains nothing.
TUNING = Tuning("cramped", unsure_cost=1.5)


def main(
    model: Annotated[Path, typer.Argument(help="The network.")],
    packs: Annotated[list[Path], typer.Argument(help="From make_lm.py and pyhwr make-language.")],
    output: Annotated[Path, typer.Argument(help="The recogniser to write.")],
    fragments: Annotated[Path, typer.Option(help="From make_fragments.py, for pyhwr make-language.")],
    background: Annotated[
        Path | None, typer.Option(help="A recogniser whose background model is kept.")
    ] = None,
) -> None:
    first, *others = map(load_pack, packs)
    languages = first, *(replace(pack, prior=OTHER_LANGUAGE_PRIOR) for pack in others)
    network = with_self_loop(load_model(model), SELF_LOOP)
    writers = load_any_background(background) if background else None
    bundle = Bundle(network, languages, TUNING, writers and replace(writers, backend=None, embedding=True))
    save_bundle(bundle, output, list(read_lines([fragments])))


if __name__ == "__main__":
    run_script(main)
