"""Keyword search in lattices, with Kaldi's files."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.lattice_options import Lattices, number, weighs_lattices

app = typer.Typer()
log = logging.getLogger(__name__)


@app.command()
@weighs_lattices
def lattice_keyword_search(
    lattices: Lattices,
    keywords: Annotated[str, typer.Argument(help="A line for each keyword: its id, then its words.")],
    results: Annotated[str, typer.Argument(help="Where to write the hits.")] = "-",
    min_posterior: Annotated[float, number("Leave out hits that are less likely.", 0, 1)] = 1e-4,
    verbatim: Annotated[bool, typer.Option(help="Let case, accents and punctuation count.")] = False,
    probabilities: Annotated[
        bool, typer.Option(help="Write posteriors, as compute-atwv reads them.")
    ] = False,
    utterance_ids: Annotated[
        Path | None, typer.Option(help="Kaldi's utter_id: a number for each key.")
    ] = None,
    reference: Annotated[str | None, typer.Option(help="Transcripts, to log misses and precision.")] = None,
    threshold: Annotated[float, number("The least posterior of a hit, for --reference.", 0, 1)] = 0.5,
) -> None:
    """Find words and phrases in lattices, by posterior.

    Writes what Kaldi's kws-search does: keyword id, key, first frame, end frame and -ln(posterior).
    """
    from pyhwr.lattice.keyword_list import KeywordList
    from pyhwr.scoring.keyword_search import search_lattices
    from pyhwr.scoring.keywords import measure

    wanted = KeywordList(keywords, verbatim)
    hits, truth = search_lattices(
        lattices, wanted, results, min_posterior, probabilities, utterance_ids, reference
    )
    if reference:
        log.info("At %g: %s.", threshold, measure(hits, truth, threshold))
