"""Searching a table of lattices for Kaldi's keyword list, and scoring the hits against transcripts."""

import math
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.formats.keyed import line_writer, read_keyed
from pyhwr.lattice.keyword_list import KeywordList
from pyhwr.lattice.keywords import Occurrence
from pyhwr.lattice.source import Source
from pyhwr.lattice.tables import Entry
from pyhwr.scoring.keywords import Found

_PRUNING = 1e-4  # many unlikely paths can add up to a hit, so they are followed this far below the least


def _row_for(key: str, table: dict[str, str], name: object) -> str:
    if key not in table:
        raise InputError(f"{name} has no line for it.")
    return table[key]


def search_lattices(
    source: Source,
    keywords: KeywordList,
    results: str,
    min_posterior: float,
    as_probabilities: bool,
    utterance_ids: Path | None,
    reference: str | None,
) -> tuple[list[Found], dict[tuple[str, str], int]]:
    """Write the hits. With a `reference`, return them and the true counts, as `measure` takes them."""
    if not all(text.replace(" ", "").isdecimal() for text in keywords.texts):
        source = source.needing_words("the keyword list")
    numbers = read_keyed(utterance_ids) if utterance_ids else {}
    texts = read_keyed(reference) if reference else {}
    hits: list[Found] = []
    truth: dict[tuple[str, str], int] = {}

    def search(entry: Entry) -> tuple[str, list[tuple[str, Occurrence]]]:
        name = _row_for(entry.key, numbers, utterance_ids) if utterance_ids else entry.key
        if reference:
            counts = keywords.counts(_row_for(entry.key, texts, reference))
            truth.update({(keyword, entry.key): count for keyword, count in counts.items()})
        found = keywords.search(entry, min_posterior * _PRUNING)
        return name, [hit for hit in found if hit[1].posterior >= min_posterior]

    with line_writer(results) as write:
        for entry, (name, rows) in source.each(source.for_posteriors(), search):
            for keyword, (_, start, stop, posterior) in rows:
                posterior = min(posterior, 1.0)
                write(
                    keyword,
                    f"{name} {start} {stop} {posterior if as_probabilities else 0 - math.log(posterior):.6g}",
                )
                hits += [Found(keyword, entry.key, posterior)] if reference else []
    return hits, truth
