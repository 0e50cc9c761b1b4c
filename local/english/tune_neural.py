#!/usr/bin/env python3
"""Print the errors on tuning sets for a grid of the two LMs' weights and the credit for a character.

The best row is the default of `RescoreOptions`. Each set counts alike, by the logarithm of its errors.
"""

from collections.abc import Iterator
from itertools import groupby, product
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from shared import block_of, errors, readings, samples_of

from pyhwr.cli.script import run_script
from pyhwr.data.ink_dir import InkLine
from pyhwr.lattice.text_rescore import Context, Neighbours, RescoreOptions, candidates, model_costs
from pyhwr.lm.neural import NeuralLm
from pyhwr.reader.bundle import Bundle, load_bundle
from pyhwr.reader.line_breaks import in_context

# The n-gram model keeps some weight, since only it knows the user's own words.
GRID = list(product(np.arange(1, 16) / 10, np.arange(2, 11) / 10, np.arange(0, 13) / 4))


def tables(bundle: Bundle, model: NeuralLm, samples: list[InkLine]) -> Iterator[np.ndarray]:
    """For each line, (candidates, 5): the first pass's, neural and graph costs, characters, and errors."""
    options, scales, grammar = RescoreOptions(), bundle.search.scales, bundle.decoder().grammar
    for _, block in groupby(readings(bundle, samples), lambda pair: block_of(pair[0].key)):
        context, (lines, read) = Context(), zip(*block, strict=True)
        lattices = in_context(grammar, [reading.lattice for reading in read], scales, bundle.tuning)
        rivals = [candidates(lattice, scales, grammar.text, options) for lattice in lattices]
        following = [*(found[0].text for found in rivals[1:]), ""]
        for sample, lattice, found, after in zip(lines, lattices, rivals, following, strict=True):
            around = Neighbours(str(context), after)
            neural = model_costs(found, model, around, options.lookahead) if found[1:] else [0.0]
            costs = scales.costs(lattice)
            table = np.column_stack(
                [
                    [costs[each.path].sum() for each in found],
                    neural,
                    [lattice.graph_cost[each.path].sum() for each in found],
                    [each.characters for each in found],
                    [errors(sample.text, each.text) for each in found],
                ]
            )
            best = chosen(table, options.neural_weight, options.ngram_weight, options.character_credit)
            context.add(found[best].text)
            yield table


def chosen(table: np.ndarray, neural_weight: float, ngram_weight: float, credit: float) -> int:
    return int(np.argmin(table[:, :-1] @ [1, neural_weight, ngram_weight - 1, -neural_weight * credit]))


def main(
    recognizer: Annotated[Path, typer.Argument(help="A packed recogniser, or english.")],
    neural_lm: Annotated[str, typer.Argument(help="As in pyhwr recognize.")],
    data: Annotated[list[Path], typer.Argument(help="The tuning sets' data directories.")],
) -> None:
    bundle, model, left = load_bundle(recognizer).widened(), NeuralLm(neural_lm), []
    for folder in data:
        lines = list(tables(bundle, model, samples_of(folder, None)))
        counts = [1 + sum(t[chosen(t, *weights), -1] for t in lines) for weights in [(0, 1, 0), *GRID]]
        left.append(np.divide(counts[1:], counts[0]))
    headings = (f"errors left in {folder.name}" for folder in data)
    print("neural weight", "n-gram weight", "character credit", *headings, sep="\t")
    for column in np.log(left).sum(axis=0).argsort()[:10]:
        print(*(f"{w:.2f}" for w in GRID[column]), *(f"{row[column]:.3f}" for row in left), sep="\t")


if __name__ == "__main__":
    run_script(main)
