"""`pyhwr.read_ink` and `pyhwr.compute_features`."""

from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.extract import ready_for_features
from pyhwr.features.frontend import FrontEnd, parse_frontend
from pyhwr.features.tracing import traced_features
from pyhwr.ink.ink import Ink


def read_ink(path: str | PathLike[str], page: int | None = None, y_axis: str = "auto") -> Ink:
    """The pen strokes of a file in any format that pyhwr reads, with y pointing up.

    Args:
        path: The file.
        page: Its page, counted from 0. It is needed only if more than one has ink.
        y_axis: Which way the file's y grows, `up` or `down`, if its format does not say.
    """
    from pyhwr.ink.files import read

    try:
        inks = [page.ink for page in read.read_ink(fspath(path), y_axis).pages]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    inked = [number for number, ink in enumerate(inks) if ink.num_strokes]
    if page is None and len(inked) <= 1:
        return inks[inked[0] if inked else 0]
    if page is None or page not in range(len(inks)):
        raise InputError(f"{path}: has {len(inks)} pages. Give page=, from 0 to {len(inks) - 1}.")
    return inks[page]


@dataclass(frozen=True, eq=False)
class Features:
    """The features of one line, a row for each step along the pen's path. NumPy takes it as its `matrix`.

    Attributes:
        matrix: (rows, columns) float32.
        names: The name of each column.
        xy: (rows, 2) where each row lies in the ink that was given.
        stroke: (rows,) the stroke that each row lies on, or -1 between two strokes.
        point: (rows,) the index of the nearest point in the ink's `xy`.
        frontend: The settings that made them.
    """

    matrix: np.ndarray
    names: tuple[str, ...]
    xy: np.ndarray
    stroke: np.ndarray
    point: np.ndarray
    frontend: FrontEnd

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self.matrix.astype(dtype or self.matrix.dtype, copy=bool(copy))

    def __len__(self) -> int:
        """The number of rows."""
        return len(self.matrix)


def compute_features(ink: Ink, frontend: FrontEnd | str = "baseline") -> Features:
    """The features of one line of ink, as `pyhwr compute-ink-feats` computes them.

    Args:
        ink: The line. To take one from a page, use `ink.select` with the strokes that `Recognizer` finds.
        frontend: A model's `frontend`, or a name with settings, such as `untimed+step=0.3`.
    """
    if not isinstance(ink, Ink):
        raise InputError(f"expected an Ink, not {type(ink).__name__}. Use read_ink or Ink.from_strokes.")
    if not isinstance(frontend, FrontEnd | str):
        raise InputError(f"expected a front end or its name, not {frontend!r:.40}.")
    frontend = parse_frontend(frontend) if isinstance(frontend, str) else frontend
    features, place, stroke, xy = traced_features(
        ink, frontend, lambda line: ready_for_features(line, frontend)
    )
    return Features(features.matrix, features.names, xy, stroke, place, frontend)
