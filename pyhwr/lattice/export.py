"""Forms of a lattice that are only written: OpenFst text and pictures."""

import io
import warnings
from collections.abc import Sequence

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice, Scales
from pyhwr.lm.tokens import JOINER

MAX_DRAWN_ARCS = 400
_BEST, _OTHER = "#b3261e", "#45607a"
_ROW_INCHES, _LETTER_INCHES = 0.42, 0.085


def format_openfst(lattice: CompactLattice, labels: Sequence[str], scales: Scales) -> str:
    """Input for `fstcompile`: each arc has its label on both sides, and one scaled cost."""
    costs = scales.costs(lattice).tolist()
    lines, final_costs = [], dict[int, float]()
    for source, target, label, cost in zip(lattice.source, lattice.target, labels, costs, strict=True):
        if target == FINAL:
            final_costs[source] = min(cost, final_costs.get(source, cost))
        else:
            lines.append(f"{source}\t{target}\t{label}\t{label}\t{cost:.9g}\n")
    return "".join(lines + [f"{state}\t{cost:.9g}\n" for state, cost in final_costs.items()])


def _columns(lattice: CompactLattice, widths: np.ndarray) -> np.ndarray:
    """Each state's x in inches: in the order of time, and far enough apart for the labels between them."""
    x, first, free = np.zeros(lattice.states), lattice.first_arcs(), 0.0
    for state in np.argsort(lattice.state_frames()[:-1], kind="stable"):
        x[state] = max(x[state], free)
        free = x[state] + 0.12
        arcs = np.arange(first[state], first[state + 1])
        arcs = arcs[lattice.target[arcs] != FINAL]
        np.maximum.at(x, lattice.target[arcs], x[state] + widths[arcs])
    return x


def _rows(left: np.ndarray, right: np.ndarray, order: np.ndarray) -> np.ndarray:
    """For each span in `order`, the first row with room for it."""
    rows = np.full(len(left), -1)
    for arc in order:
        taken = rows[(left < right[arc]) & (right > left[arc])]
        rows[arc] = np.setdiff1d(np.arange(len(taken) + 1), taken)[0]
    return rows


def draw(
    title: str, lattice: CompactLattice, labels: Sequence[str], scales: Scales, image_format: str
) -> bytes:
    """A picture with the states along the top, the best path below them, and other arcs by posterior."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from pyhwr.lattice.algorithms import best_path, posteriors

    if len(labels) > MAX_DRAWN_ARCS:
        raise InputError(
            f"{len(labels):,} arcs are too many for a picture, whose limit is {MAX_DRAWN_ARCS}. "
            "Use lattice-prune first."
        )
    labels = [label.replace(JOINER, "▪") for label in labels]  # the font lacks the joiner itself
    names = ["ε" if word == EPSILON else label[:30] for word, label in zip(lattice.word, labels, strict=True)]
    x = _columns(lattice, 0.5 + _LETTER_INCHES * np.array([max(len(name), 2) for name in names]))
    on_best = np.isin(np.arange(len(names)), best_path(lattice, scales))
    costs, posterior = scales.costs(lattice), posteriors(lattice, scales)
    order = np.lexsort((-posterior, ~on_best))
    order = order[lattice.target[order] != FINAL]
    left, right = x[lattice.source], x[lattice.target]
    y = -_ROW_INCHES * (1 + _rows(left, right, order))

    width, height = max(x.max(), 3) + 0.6, 1.0 - y.min()
    figure = Figure(figsize=(width, height), dpi=min(100, 8000 / max(width, height)))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.3, width - 0.3), ylim=(0.7 - height, 0.7))
    axes.set_axis_off()
    axes.text(-0.1, 0.45, title[:100], size=11, weight="bold", parse_math=False)
    for arc in order:
        colour, middle = _BEST if on_best[arc] else _OTHER, (left[arc] + right[arc]) / 2
        corners = [left[arc], left[arc], right[arc], right[arc]]
        axes.plot(corners, [0, y[arc], y[arc], 0], color="#d5dbe1", linewidth=0.6, zorder=0)
        ends = [left[arc] + 0.03, right[arc] - 0.03]
        axes.plot(ends, [y[arc]] * 2, color=colour, linewidth=1 + 2 * posterior[arc], solid_capstyle="butt")
        axes.text(middle, y[arc] + 0.06, names[arc], ha="center", size=10, color=colour, parse_math=False)
        axes.text(middle, y[arc] - 0.04, f"{costs[arc]:.1f}", ha="center", va="top", size=6, color="#666")
    final = np.isin(np.arange(len(x)), lattice.source[lattice.target == FINAL])
    axes.scatter(
        x, np.zeros_like(x), s=np.where(final, 60, 16), c=np.where(final, "black", "white"), ec="black"
    )

    image = io.BytesIO()
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(image, format=image_format)
    return image.getvalue()
