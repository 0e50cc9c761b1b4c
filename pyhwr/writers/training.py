"""Training a background model and its back end from lines by many writers."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from pyhwr.data.transcribed import read_ink_dir
from pyhwr.features.kmeans import sample_rows
from pyhwr.writers.background import Background
from pyhwr.writers.options import FeatureSet

_POINTS_PER_GAUSSIAN = 1500  # more would only slow the training
_MAX_LINES_PER_WRITER, _MIN_POINTS_PER_LINE = 60, 200


def background_from(lines: Iterable[np.ndarray], features: FeatureSet, gaussians: int) -> Background:
    """lines: the (points, dimension) `point_features` of each."""
    return Background.train(sample_rows(lines, _POINTS_PER_GAUSSIAN * gaussians), features, gaussians)


def supervectors_by_writer(
    background: Background, folders: Iterable[Path], attempt: Callable[[str], AbstractContextManager[None]]
) -> list[np.ndarray]:
    """(lines, dimension) for each writer of the folders. `attempt(key)` may absorb a line's error."""
    writers: dict[tuple[Path, str], list[np.ndarray]] = defaultdict(list)
    for folder in folders:
        for key, writer, _, ink in read_ink_dir(folder):
            if len(writers[folder, writer]) < _MAX_LINES_PER_WRITER:
                with attempt(key):
                    if len(frames := background.frames(ink)) >= _MIN_POINTS_PER_LINE:
                        writers[folder, writer].append(background.supervector([frames]).values)
    return [np.array(lines) for lines in writers.values() if lines]
