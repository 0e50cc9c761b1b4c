#!/usr/bin/env python3
"""Fit the weights that turn a term's posteriors into its score, and print the figures on the tuning set.

The terms are real words, written or not, and a sample of the lattices' misspellings. Few people search for
those, but a name may look like one, and without them any unknown term would seem to be right.
"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from forms import Data, Model, Others, absent_words, figures, read_forms, written_terms

from pyhwr.apps.index.spotting import Spotter, indexed
from pyhwr.cli.script import run_script
from pyhwr.reader.bundle import load_bundle, load_fragments, save_bundle
from pyhwr.reader.confidence import fit_logistic
from pyhwr.reader.documents import DocumentReader
from pyhwr.scoring.figures import Figure
from pyhwr.scoring.keywords import Found, judged
from pyhwr.scoring.markdown import as_markdown

MISSPELLING_STEP = 10  # one in so many


def main(
    data: Data,
    others: Others,
    output: Annotated[Path, typer.Argument(help="The recogniser to write, with these weights.")],
    model: Model = None,
) -> None:
    spotter, forms = Spotter(DocumentReader(model)), read_forms(data)
    pages, truth = [list(spotter.pieces(form.rows(spotter.reader))) for form in forms], written_terms(forms)
    present = {term for term, _ in truth}
    queries = present.union(absent_words(others, present, len(present)))
    offered = {term for pieces in pages for piece in pieces for term in piece.terms}
    queries.update(sorted(offered - queries - spotter.known())[::MISSPELLING_STEP])
    rows = {
        Found(term, form.key_of(piece.words[0].strokes), row[0] + row[2]): row
        for form, pieces in zip(forms, pages, strict=True)
        for piece in pieces
        for term, row in zip(piece.terms, np.column_stack([*piece.evidence.values()]), strict=True)
        if term in queries
    }
    hits, right = zip(*judged(rows, truth), strict=True)
    fitted = fit_logistic(np.array([rows[hit] for hit in hits]), right).round(4).tolist()
    weights = dict(zip(next(filter(None, pages))[0].evidence, fitted, strict=True))
    bundle = load_bundle(model)
    tuned = replace(bundle, tuning=replace(bundle.tuning, keyword_weights=weights))
    save_bundle(tuned, output, load_fragments(model))
    searched = [indexed(pieces, weights, spotter.known()) for pieces in pages]
    print(as_markdown([Figure._fields, *figures(data, forms, searched, others, spotter.known())], names=5))


if __name__ == "__main__":
    run_script(main)
