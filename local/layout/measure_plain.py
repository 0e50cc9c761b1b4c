#!/usr/bin/env python3
"""The character errors on whole IAM-OnDB pages, beside those on the database's own lines of them."""

import time
from collections import defaultdict
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from measure_lines import Corpus, whole_pages
from sources import Forms

from pyhwr import Recognizer
from pyhwr.cli.script import run_script
from pyhwr.ink.ink import Ink
from pyhwr.reader.bundle import load_bundle
from pyhwr.reader.describe import describe
from pyhwr.reader.layout.lines import split_lines
from pyhwr.reader.reading import read_line
from pyhwr.scoring.errors import Pair, Unit, total_errors


def main(
    corpus: Corpus,
    forms: Forms,
    every: Annotated[int, typer.Option(help="Take only every so many pages.")] = 1,
    model: Annotated[Path | None, typer.Option(help="A packed recogniser.")] = None,
) -> None:
    recognizer, bundle, pairs = Recognizer(model), load_bundle(model), defaultdict(list)
    decoder, seconds = bundle.decoder(), []

    def read(line: Ink) -> str:
        return describe(
            read_line(line, bundle.model, decoder), decoder, bundle.model.emission.subsampling
        ).text

    for ink, truth, text in list(whole_pages(corpus, forms))[::every]:
        cut = [ink.select(np.flatnonzero(truth == line)) for line in np.unique(truth[truth >= 0])]
        pairs["the database's lines"].append(Pair(text, " ".join(map(read, cut))))
        times = [time.process_time()]
        split_lines(ink)
        times.append(time.process_time())
        pairs["whole pages"].append(Pair(text, recognizer.recognize(ink.strokes, "up").text))
        seconds.append(np.diff([*times, time.process_time()]))
    for name, scored in pairs.items():
        print(f"{name}: CER {total_errors(scored, Unit.chars).error_rate:.2%} on {len(scored)} pages")
    layout, whole = 1000 * np.mean(seconds, axis=0)
    print(f"layout takes {layout:.0f} ms of {whole:.0f} ms per page: {layout / whole:.1%}")


if __name__ == "__main__":
    run_script(main)
