"""Point features that tell writers apart. None of them holds a position on the page or a clock time."""

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.extract import normalization_stages
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.normalize.resample import resample
from pyhwr.features.offline import pixel_counts
from pyhwr.features.online import SHAPE_NAMES, shape_features, step_durations
from pyhwr.ink.ink import Ink
from pyhwr.writers.options import FeatureSet

_STEP = 0.15  # between the points of the portable set, in core heights
_RADIUS_RANGE = (0.01, 100.0)  # core heights
_HEIGHT, _LINEARITY, _SINE, _COSINE = map(
    SHAPE_NAMES.index, ("y", "linearity", "curvature sin", "curvature cos")
)


def _levelled(ink: Ink) -> tuple[Ink, Ink]:
    """The cleaned ink; and the same with its base line at 0 and its corpus line at 1, but its own slant."""
    stages = normalization_stages(ink, FrontEnd())
    level, sized = stages["skew"].xy, stages["size"].xy
    if not np.ptp(level[:, 1]) > 1e-6:
        raise InputError("a dot or a dash says nothing about its writer.")
    scale = np.ptp(sized[:, 1]) / np.ptp(level[:, 1])
    return stages["cleaned"], stages["size"].moved_to(np.column_stack([level[:, 0] * scale, sized[:, 1]]))


def _steps(xy: np.ndarray) -> np.ndarray:
    return np.hypot(*np.diff(xy, axis=0).T)


def _log_radius(xy: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """(points,) logarithm of the radius of curvature."""
    turn = np.abs(np.arctan2(shape[:, _SINE], shape[:, _COSINE]))
    return np.log(np.clip(np.append(0, _steps(xy)) / (turn + 1e-6), *_RADIUS_RANGE))


def _motion(ink: Ink) -> np.ndarray:
    """(points, 6) speed and acceleration: in all, in x and in y. Roots tame their tails in any unit."""
    durations = step_durations(ink)
    if durations is None:
        raise InputError(
            "the ink has no time stamps. Use a background model that was trained with --features=portable."
        )
    velocity = np.pad(np.diff(ink.xy, axis=0) / durations[:, None], ((1, 1), (0, 0)), mode="edge")
    acceleration = np.diff(velocity, axis=0) / np.append(durations, durations[-1])[:, None]
    columns = [np.column_stack([np.hypot(*pair.T), pair]) for pair in (velocity[:-1], acceleration)]
    motion = np.hstack(columns)
    return np.sign(motion) * np.sqrt(np.abs(motion))


def _device(cleaned: Ink, level: Ink) -> list[np.ndarray]:
    # Only the picture and the height over the base line need the levelled ink.
    core = _steps(cleaned.xy).sum() / _steps(level.xy).sum()
    shape = shape_features(cleaned.xy - cleaned.xy[0])
    shape[:, _HEIGHT] = level.xy[:, 1] * core
    shape[:, _LINEARITY] **= 0.5
    radius = _log_radius(level.xy, shape) + np.log(core)
    return [shape, radius, np.sqrt(pixel_counts(level, level.xy, from_lines=True)), _motion(cleaned)]


def _portable(level: Ink) -> list[np.ndarray]:
    path = resample(level, _STEP)
    shape = shape_features(path.xy)
    counts = pixel_counts(level, path.xy, from_lines=True)
    return [shape, _log_radius(path.xy, shape), np.sqrt(counts), path.pen_down]


def point_features(ink: Ink, feature_set: FeatureSet) -> np.ndarray:
    """(points, 29) float32 for the set `device`, and (points, 24) for `portable`."""
    cleaned, level = _levelled(ink)
    columns = _device(cleaned, level) if feature_set == FeatureSet.device else _portable(level)
    return np.column_stack(columns).astype(np.float32)
