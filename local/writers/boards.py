"""Boards that are composed from unseen writers' real lines, and how well their writers are told."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyhwr.base.errors import InputError
from pyhwr.data.transcribed import read_ink_dir
from pyhwr.writers.embedding import Hand, WriterModel
from pyhwr.writers.grouping import group_lines

PAGE = 8  # lines, from which a writer is enrolled
FEWEST_LINES = PAGE + 6  # both shrink for a set that has no two such writers


class Lines(NamedTuple):
    """A data directory, embedded. writers: the rows of each one's lines, in the order of their keys."""

    vectors: np.ndarray
    points: np.ndarray
    writers: list[np.ndarray]
    page: int


class Board(NamedTuple):
    """rows: its lines. truth: the writer of each. pages: the rows that each writer enrols from, if any."""

    rows: np.ndarray
    truth: np.ndarray
    pages: list[np.ndarray]


def embedded(folder: Path, model: WriterModel) -> Lines:
    found, rows = [], defaultdict(list)
    for _, writer, _, ink in read_ink_dir(folder):
        try:
            found.append(model.vector(ink))
        except InputError:
            found.append((np.zeros(len(model.weights["embed.bias"])), 0))
        rows[writer].append(len(found) - 1)
    if (fewest := min(FEWEST_LINES, sorted([0, 0, *map(len, rows.values())])[-2])) < 2:
        raise InputError(f"{folder}: needs two writers with several lines each.")
    writers = [np.array(own) for own in rows.values() if len(own) >= fewest]
    return Lines(*map(np.array, zip(*found, strict=True)), writers, PAGE * fewest // FEWEST_LINES)


def boards(lines: Lines, count: int, rng: np.random.Generator) -> Iterator[Board]:
    """One to four writers take one to four turns each, of one to three lines. Three in four are enrolled.

    A writer enrols from their first lines. One more enrolled writer is not on the board.
    """
    for _ in range(count):
        size = min(rng.integers(1, 5), len(lines.writers))
        chosen = [lines.writers[n] for n in rng.permutation(len(lines.writers))[: size + 1]]
        waiting = [list(np.roll(own[lines.page :], -rng.integers(len(own)))) for own in chosen[:size]]
        rows, truth = [], []
        for writer in np.concatenate([rng.permutation(size) for _ in range(rng.integers(1, 5))]):
            turn = [waiting[writer].pop(0) for _ in range(min(rng.integers(1, 4), len(waiting[writer])))]
            rows, truth = rows + turn, truth + [writer] * len(turn)
        pages = [
            own[: lines.page * (number == size or rng.random() < 0.75)] for number, own in enumerate(chosen)
        ]
        yield Board(np.array(rows), np.array(truth), pages)


def _hands(lines: Lines, model: WriterModel, rows: np.ndarray) -> Hand:
    return model.hands_of(lines.vectors[rows], lines.points[rows])


def _known(lines: Lines, model: WriterModel, pages: list[np.ndarray]) -> Hand:
    sums = [_hands(lines, model, rows).summed() for rows in pages]
    return Hand.stacked(sums) if sums else model.hands([])


def found_writers(lines: Lines, model: WriterModel, rows: np.ndarray, pages: list[np.ndarray]) -> np.ndarray:
    turn_costs = np.full(len(rows) - 1, model.scoring.turn_cost)
    return group_lines(model, _hands(lines, model, rows), turn_costs, _known(lines, model, pages))


def right_unenrolled(lines: Lines, model: WriterModel, board: Board) -> int:
    """Lines, under the best matching of labels and writers."""
    found = found_writers(lines, model, board.rows, [])
    shared = np.zeros((found.max() + 1, board.truth.max() + 1), int)
    np.add.at(shared, (found, board.truth), 1)
    return int(shared[linear_sum_assignment(-shared)].sum())


def right_enrolled(lines: Lines, model: WriterModel, board: Board) -> int:
    """Lines. A stranger's is right if it has no profile's name."""
    enrolled = [number for number, rows in enumerate(board.pages) if len(rows)]
    found = found_writers(lines, model, board.rows, [board.pages[number] for number in enrolled])
    names = np.array([*enrolled, -1])[found.clip(max=len(enrolled))]
    return int((names == np.where(np.isin(board.truth, enrolled), board.truth, -1)).sum())


def alone(lines: Lines, model: WriterModel) -> list[bool]:
    """For each run of up to 25 lines by one writer, whether it comes out as one writer's."""
    pages = (rows for own in lines.writers for rows in np.array_split(own, -(-len(own) // 25)))
    return [not found_writers(lines, model, rows, []).any() for rows in pages]


def trials(lines: Lines, model: WriterModel) -> tuple[np.ndarray, np.ndarray]:
    """The log odds of each later line against each writer's first page, and whether it is that writer's."""
    later = [own[lines.page :] for own in lines.writers]
    tested = _hands(lines, model, np.concatenate(later))
    known = _known(lines, model, [own[: lines.page] for own in lines.writers])
    truth = np.repeat(np.arange(len(later)), list(map(len, later)))
    odds = model.known_odds(tested.as_column(), known)
    return odds, truth[:, None] == np.arange(len(later))
