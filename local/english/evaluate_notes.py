#!/usr/bin/env python3
"""The errors on whole pages of real notes and notebooks, whose transcripts are model-labelled.

Each folder's PAGES.tsv has the columns file, page, kind and transcript, and may have language. Prose is
scored by its characters and words, and other pages as bags of words. The transcripts of languages other than
English leave arrows out, so only their prose is scored, with the arrows taken out of the reading.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer
from shared import System

from pyhwr import Line, Recognizer
from pyhwr.cli.script import run_script
from pyhwr.scoring.errors import Pair, Unit, split_units
from pyhwr.scoring.figures import Figure, rate, report
from pyhwr.scoring.significance import error_blocks

SCORED = ("prose", "mixed", "no-text")
ARROWS = "→←↔⇒⇐⇔↑↓↳"
INVENTED_LANGUAGE = "toki"  # pages of Toki Pona, which no pack is for


class Page(NamedTuple):
    name: str
    language: str
    kind: str
    transcript: str
    lines: list[Line]

    @property
    def reading(self) -> str:
        """Without the bullets and arrows that lead lines, as the transcripts are."""
        text = " ".join(line.text.lstrip(f"{ARROWS}• ") for line in self.lines)
        return " ".join((text if self.language == "en" else re.sub(f"[{ARROWS}]", " ", text)).split())


def read_pages(folder: Path, recognizer: Recognizer) -> Iterator[Page]:
    with (folder / "PAGES.tsv").open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
    results, line_break = {}, " | " if "language" in rows[0] else " / "
    for row in rows:
        name, language, kind = row["file"], row.get("language", "en"), row["kind"]
        if kind in SCORED and INVENTED_LANGUAGE not in name and (language == "en" or kind == "prose"):
            if name not in results:
                results[name] = recognizer.recognize(folder / name)
            lines = [line for line in results[name].lines if line.page == int(row["page"])]
            yield Page(
                f"{name}:{row['page']}", language, kind, row["transcript"].replace(line_break, " "), lines
            )


def bag(text: str) -> Counter[str]:
    return Counter(split_units(text.lower(), Unit.alnum_words))


def found_share(wanted: list[Counter[str]], read: list[Counter[str]]) -> tuple[int, str]:
    """How many there are, and the per cent of them that their page's reading has."""
    total = sum(map(Counter.total, wanted))
    return (
        total,
        f"{100 * sum((a & b).total() for a, b in zip(wanted, read, strict=True)) / max(total, 1):.2f}",
    )


def figures(pages: list[Page]) -> Iterator[tuple]:
    """A task, a set, a count, a measure, its value and any interval."""
    english, others = (
        [page for page in pages if (page.language == "en") == wanted] for wanted in (True, False)
    )
    for name, own in (("english_notes", english), ("other_languages", others)):
        if prose := {page.name: Pair(page.transcript, page.reading) for page in own if page.kind == "prose"}:
            yield "prose", name, len(prose), "CER", *rate(error_blocks(prose, Unit.chars))
            yield "prose", name, len(prose), "WER", *rate(error_blocks(prose, Unit.words))
    if bags := [(bag(page.transcript), bag(page.reading)) for page in english if page.kind == "mixed"]:
        hits, written, found = np.sum([[(a & b).total(), a.total(), b.total()] for a, b in bags], axis=0)
        yield "mixed", "english_notes", len(bags), "word F1", f"{200 * hits / (written + found):.2f}"
    if blank := [page for page in english if page.kind == "no-text"]:
        yield "no-text", "english_notes", len(blank), "words", str(sum(len(p.reading.split()) for p in blank))

    def accented(text: str) -> Counter[str]:
        return Counter(word for word in re.findall(r"[^\W\d_]+", text) if re.search("[À-ÖØ-öø-ưẠ-ỹ]", word))

    def arrows(text: str) -> Counter[str]:
        return Counter("arrow" for character in text if character in ARROWS)

    for name, own, measure, count in (
        ("other_languages", others, "accented words right", accented),
        ("english_notes", english, "arrows found", arrows),
    ):
        total, share = found_share([count(p.transcript) for p in own], [count(p.reading) for p in own])
        if total:
            yield "signs", name, total, measure, share
    for name, own in (("english_notes", english), ("other_languages", others)):
        if named := [line.language == page.language for page in own for line in page.lines]:
            yield "language", name, len(named), "lines in the page's language", f"{100 * np.mean(named):.2f}"


def main(
    model: Annotated[Path, typer.Argument(help="A packed recogniser, or english.")],
    folders: Annotated[list[Path], typer.Argument(help="The pages, with their PAGES.tsv.")],
    output: Annotated[Path, typer.Argument(help="The table to write.")],
    neural_lm: Annotated[str | None, typer.Option(help="As in pyhwr recognize.")] = None,
    system: System = "english",
    verbose: Annotated[bool, typer.Option(help="Print each page's reading too.")] = False,
) -> None:
    recognizer = Recognizer(model, neural_lm=neural_lm)
    pages = [page for folder in folders for page in read_pages(folder, recognizer)]
    for page in pages if verbose else ():
        print(page.name, page.kind, " / ".join(line.text for line in page.lines), sep="\t")
    system += "+neural" if neural_lm else ""
    report(
        output, [Figure(system, task, name, str(count), *rest) for task, name, count, *rest in figures(pages)]
    )


if __name__ == "__main__":
    run_script(main)
