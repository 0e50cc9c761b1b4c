#!/usr/bin/env python3
"""Tune a writer model's scoring and grouping on boards, one number at a time."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from boards import alone, boards, embedded, right_enrolled, right_unenrolled, trials

from pyhwr.cli.script import run_script
from pyhwr.writers.embedding import WriterModel, load_writer_model, save_writer_model

FACTORS = ("between", "occasion", "half_weight_points", "scale", "turn_cost", "least_weight")
OFFSETS = ("same_writer", "known_writer", "absent_cost")


def identification_margin(sets: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """Where as many lines are called unknown as would be called known without their writer's profile."""
    own = np.concatenate([odds[is_own] for odds, is_own in sets])
    others = np.concatenate([np.where(is_own, -np.inf, odds).max(axis=1) for odds, is_own in sets])
    return round(float(np.median(np.concatenate([own, others]))), 3)


def main(
    model: Annotated[Path, typer.Argument(help="From train.py.")],
    data: Annotated[list[Path], typer.Argument(help="Data directories of tuning sets.")],
    output: Annotated[Path, typer.Argument(help="The writer model to write.")],
    count: Annotated[int, typer.Option(help="Boards from each directory.")] = 150,
    passes: int = 3,
) -> None:
    best = load_writer_model(model)
    sets = [embedded(folder, best) for folder in data]
    composed = [list(boards(lines, count, np.random.default_rng(0))) for lines in sets]

    def errors(tried: WriterModel) -> float:
        """The shares of wrong lines without and with profiles, and that of split pages."""
        total = 0.0
        for lines, own in zip(sets, composed, strict=True):
            right = sum(right_unenrolled(lines, tried, b) + right_enrolled(lines, tried, b) for b in own)
            total += 3 - right / sum(len(board.rows) for board in own) - np.mean(alone(lines, tried))
        return total / len(sets)

    least = errors(best)
    for size in 1 / np.arange(1, passes + 1):
        for name in (*OFFSETS, *FACTORS):
            for step in (size, -size):
                while True:
                    old = getattr(best.scoring, name)
                    new = round(old * 1.6**step if name in FACTORS else old + step, 3)
                    tried = replace(best, scoring=replace(best.scoring, **{name: float(new)}))
                    if (found := errors(tried)) > least - 0.001:
                        break
                    best, least = tried, found
        print(f"{least:.2%} with {best.scoring}", flush=True)
    margin = identification_margin([trials(lines, best) for lines in sets])
    save_writer_model(replace(best, scoring=replace(best.scoring, identification_margin=margin)), output)


if __name__ == "__main__":
    run_script(main)
