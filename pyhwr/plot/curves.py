"""Plots of an accuracy against a size."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

from matplotlib.figure import Figure

from pyhwr.plot.picture import save_picture

Curves = Mapping[str, Mapping[float, float]]  # y by x, for each name in the legend


def save_curves(
    curves: Curves,
    path: Path,
    labels: tuple[str, str],
    ticks: Mapping[float, str] | None = None,
    reference: float | None = None,
) -> None:
    """The x axis is logarithmic, with a tick at each point. `reference` is drawn as a level line."""
    figure = Figure((6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, curve), marker in zip(curves.items(), cycle("os^vD")):
        axes.plot(*zip(*sorted(curve.items()), strict=True), marker=marker, markersize=4, label=name)
    if reference is not None:
        axes.axhline(reference, color="grey", linestyle="--", label="reference")
    ticks = ticks or {x: f"{x:g}" for curve in curves.values() for x in curve}
    axes.set(xscale="log", xlabel=labels[0], ylabel=labels[1])
    axes.set_xticks(list(ticks), list(ticks.values()), fontsize=8)
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    save_picture(figure, path)
