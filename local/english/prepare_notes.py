#!/usr/bin/env python3
"""Make data directories of the notebooks' lines, the Vietnamese lines and the signs.

Under DATA, it writes `notebooks_{train,valid}`, `vietnamese_{train,valid,test}`, `maths` (CROHME's
formulas that lie on one level), `formulas_{train,valid,test}` (its others, for the layout model) and `signs`
(single signs and Greek letters).

The notebooks and the Vietnamese lines are JSON lines. Their `deltas` have a list for each stroke: x and y of
its first point, then the steps to the next ones. y grows downward.
"""

import json
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from signs import ALPHABET, LATEX, SIGNS

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text
from pyhwr.cli.script import run_script
from pyhwr.data.downloads import walk
from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.ink.document import Document
from pyhwr.ink.files.read import read_source
from pyhwr.ink.files.source import Source
from pyhwr.ink.ink import Ink

MOST_PER_WRITER = 2  # samples of one symbol
VALID_EVERY = 12  # of CROHME's training writers, one in so many is for tuning
MOST_OF_VALID_WRITER = 200  # formulas; one name has a quarter of them all
TWO_LEVELS = re.compile(r"[_^]|\\(frac|sqrt|sum|int|lim)")
OUTER_LABEL = re.compile(r"(<traceGroup[^>]*>)\s*<annotation [^>]*>[^<]*</annotation>(?=\s*<traceGroup)")
OPERATOR = re.compile(r"(?<=[\w)\]|!]) *([=<>≤≥≠+\-±×÷→∈]) *")
FUNCTIONS = {"sin", "cos", "tan", "log"}

log = logging.getLogger(__name__)


def records(path: Path) -> Iterator[dict[str, Any]]:
    return map(json.loads, read_text(path).splitlines())


def ink_of(deltas: Iterable[list[int]], rotation: int = 0) -> Ink:
    """With y up, and upright if it lay turned anticlockwise by `rotation` degrees."""
    ink = Ink.from_strokes(np.reshape(stroke, (-1, 2)).cumsum(axis=0) * [1, -1] for stroke in deltas)
    cosine, sine = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
    return ink.moved_to(ink.xy @ np.rint([[cosine, -sine], [sine, cosine]]))


def notebook_lines(path: Path) -> Iterator[InkLine]:
    """The lines that can be typed. A key holds the page's main language."""
    for number, page in enumerate(records(path)):
        for place, line in enumerate(page["lines"]):
            if line["kind"] == "text":
                ink = ink_of((page["deltas"][stroke] for stroke in line["strokes"]), line.get("rotation", 0))
                key = f"{page['writer']}-{page['language']}{number:03}-{place:03}"
                yield InkLine(key, page["writer"], line["text"], ink)


def writable(lines: Iterable[InkLine]) -> list[InkLine]:
    """A sign that occurs a few times cannot be learnt, so its lines do not train."""
    lines = list(lines)
    kept = [line for line in lines if ALPHABET.issuperset(line.text)]
    log.info("left out: %d lines with a character outside the alphabet", len(lines) - len(kept))
    return kept


def vietnamese_lines(path: Path) -> Iterator[InkLine]:
    for number, line in enumerate(records(path)):
        writer = f"vi_{line['writer']}"
        yield InkLine(f"{writer}-{number:04}", writer, line["text"], ink_of(line["deltas"]))


def text_of(symbol: str) -> str | None:
    if symbol.removeprefix("\\") in FUNCTIONS:
        return symbol.removeprefix("\\")
    return symbol if len(symbol) == 1 and symbol.isascii() else LATEX.get(symbol)


def formulas(archive: Path, folder: str) -> Iterator[tuple[str, Document]]:
    """CROHME's formulas in the folders whose names match a pattern, each with a key."""
    for number, member in enumerate(walk(archive, (".inkml",))):
        if re.search(rf"\b{folder}/", member.place):
            # Some files hold Latin-1 without saying so. The group of all symbols has a label that is no text.
            content = OUTER_LABEL.sub(r"\1", member.content.decode("latin-1"), count=1)
            try:
                document = read_source(Source(content.encode(), member.place), "down")
            except InputError as error:
                log.warning("left out: %s", error)
                continue
            yield f"crohme_{document.writer or 'none'}-{number:05}", document


def one_level(document: Document) -> str | None:
    """The symbols from left to right, spaced as a person would type them."""
    labels = sorted(document.labels, key=lambda label: document.ink_of(label).xy[:, 0].mean())
    symbols = [text_of(label.text) for label in labels]
    if len(symbols) < 2 or None in symbols:
        return None
    text = "".join(f" {symbol} " if symbol in FUNCTIONS else symbol or "" for symbol in symbols)
    text = re.sub(r",(?!\d)", ", ", OPERATOR.sub(r" \1 ", text))
    return " ".join(text.split()).replace("( ", "(").replace(" (", "(") if text.strip() else None


def two_levels(documents: Iterable[tuple[str, Document]]) -> list[InkLine]:
    """The formulas that cannot be typed on one line, with their LaTeX as text."""
    return [
        InkLine(key, key.partition("-")[0], " ".join(document.text.split()), document.pages[0].ink)
        for key, document in documents
        if document.text and TWO_LEVELS.search(document.text)
    ]


def lines_and_symbols(documents: Iterable[tuple[str, Document]]) -> tuple[list[InkLine], list[InkLine]]:
    lines, symbols, taken = [], [], Counter[tuple[str, str]]()
    for key, document in documents:
        writer = key.partition("-")[0]
        if document.text and not TWO_LEVELS.search(document.text) and (text := one_level(document)):
            lines.append(InkLine(key, writer, OPERATOR.sub(r" \1 ", text), document.pages[0].ink))
        for place, label in enumerate(document.labels):
            if (text := text_of(label.text)) and len(text) == 1 and taken[writer, text] < MOST_PER_WRITER:
                taken[writer, text] += 1
                symbols.append(InkLine(f"{key}-{place:03}", writer, text, document.ink_of(label)))
    return lines, symbols


def single_signs(folder: Path) -> Iterator[InkLine]:
    for number, sample in enumerate(records(folder / "detexify.jsonl.xz")):
        if text := LATEX.get(sample["text"]):
            yield InkLine(f"detexify-{number:05}", "detexify", text, ink_of(sample["deltas"]))
    for number, sample in enumerate(records(folder / "omniglot_greek.jsonl.xz")):
        if sample["text"] in SIGNS:
            writer = f"omniglot_{sample['writer']}"
            yield InkLine(f"{writer}-{number:03}", writer, sample["text"], ink_of(sample["deltas"]))


def main(
    notebooks: Annotated[Path, typer.Argument(help="The folder with train.jsonl.xz and valid.jsonl.xz.")],
    accents: Annotated[Path, typer.Argument(help="The folder with vnondb_SET.jsonl.xz.")],
    signs: Annotated[Path, typer.Argument(help="The folder with CROHME, Detexify and Omniglot.")],
    data: Annotated[Path, typer.Argument(help="The folder to write to.")],
) -> None:
    sets: dict[str, Iterable[InkLine]] = {}
    for name in ("train", "valid"):
        sets[f"notebooks_{name}"] = notebook_lines(notebooks / f"{name}.jsonl.xz")
    for name in ("train", "valid", "test"):
        sets[f"vietnamese_{name}"] = vietnamese_lines(accents / f"vnondb_{name}.jsonl.xz")
    sets["notebooks_train"] = writable(sets["notebooks_train"])
    crohme = list(formulas(signs / "crohme.tar.xz", "train"))
    sets["maths"], symbols = lines_and_symbols(crohme)
    others = two_levels(crohme)
    counts = Counter(line.writer for line in others)
    held_out = set(
        sorted(writer for writer in counts if counts[writer] < MOST_OF_VALID_WRITER)[::VALID_EVERY]
    )
    sets["formulas_train"] = [line for line in others if line.writer not in held_out]
    sets["formulas_valid"] = [line for line in others if line.writer in held_out]
    sets["formulas_test"] = two_levels(formulas(signs / "crohme.tar.xz", r"test\d+"))
    sets["signs"] = [*symbols, *single_signs(signs)]
    for name, lines in sets.items():
        log.info("%s: %s", data / name, write_ink_dir(data / name, sorted(lines, key=lambda line: line.key)))


if __name__ == "__main__":
    run_script(main)
