"""Keyword search in lattices, with Kaldi's files."""

import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.lattice_options import (
    Acoustic,
    Lattices,
    Lm,
    Penalty,
    Words,
    as_probabilities,
    each_entry,
    entries,
    not_nan,
)

if TYPE_CHECKING:
    from pyhwr.lattice.keywords import Occurrence
    from pyhwr.lattice.tables import Entry

app = typer.Typer()
log = logging.getLogger(__name__)


def _row_for(key: str, table: dict[str, str], name: object) -> str:
    if key not in table:
        raise InputError(f"{name} has no line for it.")
    return table[key]


@app.command()
def lattice_keyword_search(
    lattices: Lattices,
    keywords: Annotated[str, typer.Argument(help="A line for each keyword: its id, then its words.")],
    results: Annotated[str, typer.Argument(help="Where to write the hits.")] = "-",
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
    min_posterior: Annotated[
        float, typer.Option(min=0, max=1, callback=not_nan, help="Leave out hits that are less likely.")
    ] = 1e-4,
    verbatim: Annotated[bool, typer.Option(help="Let case, accents and punctuation count.")] = False,
    probabilities: Annotated[
        bool, typer.Option(help="Write posteriors, as compute-atwv reads them, not negated logarithms.")
    ] = False,
    utterance_ids: Annotated[
        Path | None, typer.Option(help="A number for each key, to write in its place: Kaldi's utter_id.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="Transcripts: log misses, precision and mean average precision.")
    ] = None,
    threshold: Annotated[
        float,
        typer.Option(min=0, max=1, callback=not_nan, help="The least posterior of a hit, for --reference."),
    ] = 0.5,
) -> None:
    """Find words and phrases in lattices, by posterior.

    Writes what Kaldi's kws-search does: keyword id, key, first frame, end frame and -ln(posterior).
    """
    from pyhwr.formats.keyed import line_writer, read_keyed
    from pyhwr.lattice.keyword_list import KeywordList
    from pyhwr.scoring.keywords import Found, measure

    wanted = KeywordList(keywords, verbatim)
    has_words = word_symbol_table or lattices.startswith("slf:")
    if not (has_words or all(text.replace(" ", "").isdecimal() for text in wanted.texts)):
        raise InputError(f"{keywords}: holds words, and the lattices ids. Give --word-symbol-table=FILE.")
    numbers = read_keyed(utterance_ids) if utterance_ids else {}
    texts = read_keyed(reference) if reference else {}
    hits: list[Found] = []
    truth: dict[tuple[str, str], int] = {}

    def search_one(entry: "Entry") -> tuple[str, list[tuple[str, "Occurrence"]]]:
        name = _row_for(entry.key, numbers, utterance_ids) if utterance_ids else entry.key
        if reference:
            counts = wanted.counts(_row_for(entry.key, texts, reference))
            truth.update({(keyword, entry.key): count for keyword, count in counts.items()})
        # Many unlikely paths can add up to a hit, so they are followed far below the least posterior.
        return name, [
            hit for hit in wanted.search(entry, min_posterior * 1e-4) if hit[1].posterior >= min_posterior
        ]

    found = entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty)
    with line_writer(results) as write:
        for entry, (name, rows) in each_entry(as_probabilities(found, lm_scale), search_one, lattices):
            for keyword, (_, start, stop, posterior) in rows:
                chance = min(posterior, 1.0)
                write(
                    keyword, f"{name} {start} {stop} {chance if probabilities else 0 - math.log(chance):.6g}"
                )
                hits += [Found(keyword, entry.key, chance)] if reference else []
    if reference:
        log.info("At %g: %s.", threshold, measure(hits, truth, threshold))
