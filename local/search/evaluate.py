#!/usr/bin/env python3
"""Search a set's pages for each of its words of four letters or more, and for as many absent words."""

from forms import Data, Model, Others, read_forms, report

from pyhwr.cli.script import run_script
from pyhwr.recognition.documents import DocumentReader
from pyhwr.retrieval.spotting import Spotter


def main(data: Data, others: Others, model: Model = None) -> None:
    spotter, forms = Spotter(DocumentReader(model, wide=True)), read_forms(data)
    report(forms, [spotter.index(form.document) for form in forms], others, spotter.known)


if __name__ == "__main__":
    run_script(main)
