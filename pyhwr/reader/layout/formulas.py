"""Formulas: the parts of lines that cannot be typed, and so stay ink."""

import numpy as np

from pyhwr.reader.layout.grouping import Strokes, cluster, members_of
from pyhwr.reader.layout.kinds import SYMBOLS, Kind

_MOST_ODDS = 3.0  # of one stroke; neighbours' scores are far from independent
_ABSORBED = [Kind.writing, Kind.rule, Kind.drawing, Kind.arrow, Kind.stray, Kind.strike_through, Kind.bullet]


def formula_odds(page: Strokes, strokes: np.ndarray) -> np.ndarray:
    """(strokes,) the log odds of a formula against writing."""
    kinds = page.scores.kinds[strokes]
    return kinds[:, Kind.formula] - kinds[:, Kind.writing] + page.thresholds.formula_bias


def best_runs(odds: np.ndarray, border_costs: np.ndarray) -> np.ndarray:
    """(places,) bool: the choice with the greatest sum of `odds`, less the costs of its borders."""
    leads = odds.astype(float)  # of the best choice that ends in True over the best that ends in False
    for place, cost in enumerate(border_costs):
        leads[place + 1] += min(max(leads[place], -cost), cost)
    chosen = leads > 0
    for place in reversed(np.flatnonzero(np.abs(leads[:-1]) <= border_costs)):
        chosen[place] = chosen[place + 1]
    return chosen


def _runs_in_line(page: Strokes, strokes: np.ndarray) -> list[np.ndarray]:
    """A formula may begin or end between two words, and hardly within one."""
    strokes = strokes[np.argsort(page.shapes.low[strokes, 0], kind="stable")]
    gaps = page.shapes.low[strokes[1:], 0] - np.maximum.accumulate(page.shapes.high[strokes[:-1], 0])
    costs = page.thresholds.formula_border_cost * (2 - np.clip(gaps / page.shapes.unit[strokes[1:]], -1, 1))
    chosen = best_runs(formula_odds(page, strokes).clip(-_MOST_ODDS, _MOST_ODDS), costs)
    borders = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return np.split(strokes, borders)[1::2]


def _joined(page: Strokes, runs: list[np.ndarray]) -> list[np.ndarray]:
    """Runs that touch, such as a numerator and the rest of its fraction, are one formula."""
    run_of = np.full(len(page.kinds), -1)
    for number, run in enumerate(runs):
        run_of[run] = number
    members = np.flatnonzero(run_of >= 0)
    own, other = members.repeat(page.neighbours.shape[1]), page.neighbours[members].ravel()
    low = np.array([page.shapes.low[run].min(axis=0) for run in runs])
    high = np.array([page.shapes.high[run].max(axis=0) for run in runs])
    pairs = run_of[np.array([own, other])[:, run_of[other] >= 0]]
    gaps = np.maximum(low[pairs[0]] - high[pairs[1]], low[pairs[1]] - high[pairs[0]])
    touch = (gaps[:, 1] < page.thresholds.formula_reach * page.height) & (gaps[:, 0] < 0)
    beside = (gaps[:, 1] < -page.height / 2) & (gaps[:, 0] < page.thresholds.word_gap * page.height)
    pairs = pairs[:, touch | beside]
    return members_of(cluster(len(runs), pairs, np.ones(pairs.shape[1]))[run_of[members]], members)


def _enclosed(page: Strokes, formula: np.ndarray, group: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Loose strokes among those of a formula, in place and in time: a bar, a bracket, an exponent."""
    others = np.unique(page.neighbours[formula])
    others = others[(others >= formula[0] - 1) & (others <= formula[-1] + 1)]
    others = others[np.isin(page.kinds[others], _ABSORBED) & (sizes[group[others]] < len(formula) / 2)]
    reach = page.thresholds.formula_reach * page.height
    low, high = page.shapes.low[formula].min(axis=0) - reach, page.shapes.high[formula].max(axis=0) + reach
    centres, fits = page.shapes.centre[others], page.shapes.size[others] < 2 * (high - low).max()
    return others[((centres > low) & (centres < high)).all(axis=1) & fits]


def find_formulas(page: Strokes, group: np.ndarray) -> list[np.ndarray]:
    """The strokes of each. `group` has the line of each stroke. The page's kinds are set to agree."""
    symbols = np.flatnonzero(np.isin(page.kinds, SYMBOLS))
    doubted = np.isin(group[symbols], group[page.kinds == Kind.formula])
    lines = members_of(group[symbols[doubted]], symbols[doubted])
    runs = [run for line in lines for run in _runs_in_line(page, line)]
    formulas = [f for f in _joined(page, runs) if len(f) >= page.thresholds.formula_strokes] if runs else []
    page.kinds[symbols] = Kind.writing
    for formula in formulas:
        page.kinds[formula] = Kind.formula
    sizes = np.bincount(group, page.kinds == Kind.writing)
    for number, formula in enumerate(formulas):
        formulas[number] = np.union1d(formula, _enclosed(page, formula, group, sizes))
        page.kinds[formulas[number]] = Kind.formula
    return formulas
