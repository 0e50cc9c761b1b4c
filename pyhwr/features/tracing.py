"""Following the rows of features back to the points of the ink that they came from."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhwr.features.extract import Features, features_of_normalized
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.normalize.resample import PEN_UP
from pyhwr.ink.ink import Ink


class TracedFeatures(NamedTuple):
    """Where each row lies in the ink as it was given."""

    features: Features
    point: np.ndarray  # (rows,) the nearest
    stroke: np.ndarray  # (rows,) or PEN_UP
    xy: np.ndarray  # (rows, 2)


def traced_features(ink: Ink, frontend: FrontEnd, normalize: Callable[[Ink], Ink]) -> TracedFeatures:
    """`normalize` may drop points and reorder strokes. Each point's number is carried as its time."""
    line = normalize(replace(ink, time=np.arange(len(ink.xy), dtype=np.float64)))
    assert line.time is not None
    given = np.rint(line.time).astype(np.int64)
    features = features_of_normalized(
        replace(line, time=None if ink.time is None else ink.time[given]), frontend
    )
    path = features.path
    point = given[np.rint(path.origin).astype(np.int64)]
    xy = np.column_stack(
        [np.interp(path.origin, np.arange(len(given)), column) for column in ink.xy[given].T]
    )
    return TracedFeatures(features, point, np.where(path.pen_down, ink.stroke_of_point[point], PEN_UP), xy)
