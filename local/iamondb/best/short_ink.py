#!/usr/bin/env python3
"""Measures a recogniser on ink whose size is hard to judge: single words, and lines in capitals.

The words of DATA_SET are found by a forced alignment with the Gaussian model of run.sh.
"""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from pyhwr import InputError, Recognizer
from pyhwr.cli.script import Work, run_script
from pyhwr.features.extract import extract
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import read_table
from pyhwr.hmm.align import align, character_spans
from pyhwr.hmm.model_file import load_model
from pyhwr.ink.ink import Ink
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.scoring.errors import Pair, Unit, total_errors
from pyhwr.scoring.markdown import as_markdown

MOST_OF_A_KIND = 600


def kind_of(word: str) -> str:
    if any(map(str.isdigit, word)):
        return "a word with digits"
    return "a word in capitals" if word.isupper() and sum(map(str.isalpha, word)) > 1 else "another word"


def pieces(work: Path, data_set: str) -> dict[str, list[tuple[Ink, str]]]:
    """Ink as it was written, and its text, by kind."""
    model, texts = load_model(work / "exp/gmm"), read_keyed(work / "data" / data_set / "text")
    found = defaultdict(list)
    for key, points in read_table(f"scp:{work}/data/{data_set}/ink.scp", MATRIX):
        ink, text = Ink.from_matrix(points), normalize_spacing(texts[key])
        if text.isupper() and " " in text:
            found["a line in capitals"].append((ink, text))
        with suppress(InputError):
            states, _ = align(model, extract(ink, model.frontend).matrix, text)
            line = AlignedLine.of(ink, character_spans(model.topology, states), model.frontend)
            for (start, first), (stop, last) in zip(line.cuts, line.cuts[1:], strict=False):
                word = text[start : stop - 1]
                if " " not in word and any(map(str.isalnum, word)):
                    found[kind_of(word)].append((ink.select(range(first, last)), word))
    return {kind: inks[:: -(-len(inks) // MOST_OF_A_KIND)] for kind, inks in sorted(found.items())}


def main(model: str, work: Work, data_set: str) -> None:
    recognizer, rows = Recognizer(model), [["ink", "count", "CER", "with y worked out"]]

    def read(ink: Ink, y_axis: str) -> str:
        with suppress(InputError):
            return " ".join(recognizer.recognize(ink.strokes, y_axis).text.split())
        return ""

    for kind, inks in pieces(work, data_set).items():
        rows.append([kind, str(len(inks))])
        for y_axis in ("up", "auto"):
            errors = total_errors((Pair(text, read(ink, y_axis)) for ink, text in inks), Unit.chars)
            rows[-1].append(f"{100 * errors.error_rate:.1f}")
    print(as_markdown(rows, names=1))


if __name__ == "__main__":
    run_script(main)
