"""From a line of ink to its feature matrix."""

from dataclasses import dataclass

import numpy as np

from pyhwr.base import plugins
from pyhwr.base.errors import InputError
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.marks import MARK_NAMES, mark_features
from pyhwr.features.normalize.any_ink import normalize_any_ink, resample_any_ink
from pyhwr.features.normalize.clean import remove_spikes
from pyhwr.features.normalize.delayed import is_delayed, resample_without, under_hat
from pyhwr.features.normalize.equalize import equalize
from pyhwr.features.normalize.histogram import normalize_line, smooth
from pyhwr.features.normalize.order import timely_order
from pyhwr.features.normalize.resample import Trajectory, resample
from pyhwr.features.normalize.script_lines import find_members
from pyhwr.features.normalize.subparts import normalize_parts
from pyhwr.features.offline import BITMAP_NAMES, pixel_counts
from pyhwr.features.online import SHAPE_NAMES, log_speed, shape_features
from pyhwr.ink.ink import Ink

MAX_POINTS = 500_000  # a usual line has 650
_MEMBER_ORDER = np.array([0, 2, 1, -1, -2])  # the line-member codes by height, with no line in the middle
_MEMBER_SPREAD = 1.5  # frames


@dataclass(frozen=True, eq=False)
class Features:
    matrix: np.ndarray  # (frames, dimension) float32
    names: tuple[str, ...]  # one for each column
    path: Trajectory  # where each frame lies


def normalization_stages(ink: Ink, frontend: FrontEnd) -> dict[str, Ink]:
    """The line after each step of normalisation, by name. Features are taken from the last."""
    if not ink.num_strokes:
        raise InputError("the line has no strokes.")
    if len(ink.xy) > MAX_POINTS:
        raise InputError(
            f"the line has more than the limit of {MAX_POINTS:,} points. Cut it into shorter lines."
        )
    if np.abs(ink.xy).max() > 1e100:
        raise InputError("the line has coordinates beyond the limit of 1e100. Check the file.")
    cleaned = remove_spikes(ink)
    stages = {"cleaned": cleaned, **(normalize_any_ink if frontend.any_ink else normalize_line)(cleaned)}
    if frontend.subparts:
        stages |= normalize_parts(stages["size"])
    if frontend.equalize:
        stages["equalized"] = equalize(
            [*stages.values()][-1], frontend.line_smoothing, frontend.line_tolerance
        )
    return stages


def normalized(ink: Ink, frontend: FrontEnd) -> Ink:
    """The line with its base line at height 0 and its corpus line at 1. Strokes keep their numbers."""
    return [*normalization_stages(ink, frontend).values()][-1]


def normalized_in_order(ink: Ink, frontend: FrontEnd) -> tuple[Ink, np.ndarray]:
    """The normalised line with its late strokes put in their place, and (strokes,) their old numbers."""
    line = normalized(ink, frontend)
    order = timely_order(line)
    return line if (np.diff(order) > 0).all() else line.select(order), order


def _line_member(path: Trajectory, form: str) -> np.ndarray:
    members, codes = find_members(path), np.zeros(len(path.xy), np.int64)
    codes[members.frame] = members.line
    return smooth(_MEMBER_ORDER[codes], _MEMBER_SPREAD) if form == "spread" else codes


def features_of_normalized(ink: Ink, frontend: FrontEnd) -> Features:
    if frontend.hat:
        delayed = is_delayed(ink)
        path = resample_without(ink, delayed, frontend.step)
    else:
        path = (resample_any_ink if frontend.any_ink else resample)(ink, frontend.step)
    columns: list[tuple[tuple[str, ...], np.ndarray]] = [(("pen",), path.pen_down)]
    if frontend.speed:
        columns.append((("speed",), log_speed(ink, path)))
    columns.append((SHAPE_NAMES, shape_features(path.xy)))
    columns.append((BITMAP_NAMES, np.sqrt(pixel_counts(ink, path.xy, frontend.subparts))))
    if frontend.hat:
        columns.append((("hat",), under_hat(ink, delayed, path.xy[:, 0])))
    if frontend.line_member != "none":
        columns.append((("line member",), _line_member(path, frontend.line_member)))
    if frontend.marks:  # last, so that a network can gain or lose them
        columns.append((MARK_NAMES, mark_features(ink, path.xy[:, 0])))
    matrix = np.column_stack([values for _, values in columns]).astype(np.float32)
    features = Features(matrix, tuple(name for names, _ in columns for name in names), path)
    return _through_plugin(frontend.plugin, features, ink) if frontend.plugin else features


def _through_plugin(name: str, features: Features, ink: Ink) -> Features:
    """A plug-in maps the columns by name, the frames' (frames, 2) places and the line to its own columns."""
    given = dict(zip(features.names, features.matrix.T, strict=True))
    columns = plugins.FRONT_ENDS.load(name)(given, features.path.xy, ink)
    if not columns or any(np.shape(column) != (len(features.matrix),) for column in columns.values()):
        raise InputError(f"the front end {name!r} must return named columns with one value for each frame.")
    return Features(np.column_stack([*columns.values()]).astype(np.float32), tuple(columns), features.path)


def ready_for_features(ink: Ink, frontend: FrontEnd) -> Ink:
    """Normalised and, for any ink, with late strokes in their place. The papers do not move them."""
    return normalized_in_order(ink, frontend)[0] if frontend.any_ink else normalized(ink, frontend)


def extract(ink: Ink, frontend: FrontEnd) -> Features:
    return features_of_normalized(ready_for_features(ink, frontend), frontend)
