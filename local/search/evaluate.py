#!/usr/bin/env python3
"""Search a set's pages for each of its words of four letters or more, and for as many absent words."""

from pathlib import Path
from typing import Annotated

import typer
from forms import Data, Model, Others, figures, read_forms

from pyhwr.apps.index.spotting import Spotter
from pyhwr.cli.script import run_script
from pyhwr.reader.documents import DocumentReader
from pyhwr.scoring.figures import report


def main(
    data: Data,
    others: Others,
    output: Annotated[Path, typer.Argument(help="The table to write.")],
    model: Model = None,
) -> None:
    spotter, forms = Spotter(DocumentReader(model)), read_forms(data)
    pages = [spotter.index(form.rows(spotter.reader)) for form in forms]
    report(output, [*figures(data, forms, pages, others, spotter.known())])


if __name__ == "__main__":
    run_script(main)
