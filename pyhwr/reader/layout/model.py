"""A layout model's file: the stroke classifier, the weights that find headings, and the thresholds."""

from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from pyhwr.base.store import Arrays, Format
from pyhwr.reader.layout.thresholds import Thresholds

FORMAT = Format("layout model", 2)
SHIPPED = Path(__file__).parents[2] / "models" / "layout.hwr"
_NEVER = -60.0  # a logit


@dataclass(frozen=True, eq=False)
class LayoutModel:
    """headings: a weight for each name of `heading_evidence`. Without any, no line is a heading."""

    weights: Arrays
    headings: dict[str, float] = field(default_factory=dict)
    thresholds: Thresholds = field(default_factory=Thresholds)


def save_layout_model(model: LayoutModel, path: Path) -> None:
    header = {"headings": model.headings, "thresholds": asdict(model.thresholds)}
    halved = {name: array.astype(np.float16) for name, array in model.weights.items()}
    FORMAT.save(path, header, halved, compress=("",))


@cache
def load_layout_model(path: Path = SHIPPED) -> LayoutModel:
    with FORMAT.open(path) as (header, arrays):
        weights = {name: array.astype(np.float32) for name, array in arrays.items()}
        if header["version"] > 1:
            return LayoutModel(weights, header["headings"], Thresholds(**header["thresholds"]))
        # Version 1 has no output for formulas.
        weights["kinds"] = np.pad(weights["kinds"], ((0, 0), (0, 1)))
        weights["kinds/bias"] = np.pad(weights["kinds/bias"], (0, 1), constant_values=_NEVER)
        return LayoutModel(weights)
