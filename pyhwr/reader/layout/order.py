"""Reading order: from the top down, and columns from left to right."""

from collections.abc import Sequence
from functools import cmp_to_key

import numpy as np

from pyhwr.reader.layout.thresholds import Thresholds


def _columns(boxes: np.ndarray, gutter: float) -> list[np.ndarray]:
    """The indices of (boxes, 4) in each run of x that they fill."""
    order = np.argsort(boxes[:, 0], kind="stable")
    gaps = boxes[order[1:], 0] - np.maximum.accumulate(boxes[order[:-1], 2])
    return np.split(order, np.flatnonzero(gaps > gutter) + 1)


def _strips(boxes: np.ndarray) -> list[np.ndarray]:
    """The same for y, from the top."""
    order = np.argsort(-boxes[:, 3], kind="stable")
    return np.split(
        order, np.flatnonzero(boxes[order[1:], 3] < np.minimum.accumulate(boxes[order[:-1], 1])) + 1
    )


def _side_by_side(boxes: np.ndarray, gutter: float) -> list[np.ndarray]:
    """Columns. What lies to the right but wholly above or below is no column."""
    columns = _columns(boxes, gutter)
    merged = [columns[0]]
    for column in columns[1:]:
        before, after = boxes[merged[-1]], boxes[column]
        if min(before[:, 3].max(), after[:, 3].max()) > max(before[:, 1].min(), after[:, 1].min()):
            merged.append(column)
        else:
            merged[-1] = np.concatenate([merged[-1], column])
    return merged


def _sections(boxes: np.ndarray, height: float, limits: Thresholds) -> list[np.ndarray]:
    """Runs of strips that share a gutter, and the strips between them."""
    strips = _strips(boxes)
    sections = [strips[0]]
    for strip in strips[1:]:
        above, joined = sections[-1], np.concatenate([sections[-1], strip])
        columns = _columns(boxes[joined], limits.gutter * height)
        begins_left = columns[0].min() < len(above) or boxes[above, 1].min() - boxes[strip, 3].max() < height
        ended = (
            boxes[above, 1].min() - boxes[strip, 3].max() > limits.column_break * height
            and len(_columns(boxes[strip], limits.gutter * height)) == 1
        )
        if len(columns) > 1 and begins_left and not ended:
            sections[-1] = joined
        else:
            sections.append(strip)
    return sections


def _cut(boxes: np.ndarray, height: float, limits: Thresholds) -> list[np.ndarray]:
    if len(sections := _sections(boxes, height, limits)) > 1:
        return sections
    columns = _side_by_side(boxes, limits.gutter * height)
    return columns if len(columns) > 1 else _strips(boxes)


def _compare(first: np.ndarray, second: np.ndarray) -> int:
    """Negative if the line between the (2, 2) ends `first` comes earlier: above, or level and to the left."""
    left, right = max(first[0, 0], second[0, 0]), min(first[1, 0], second[1, 0])
    drop = np.interp((left + right) / 2, *second.T) - np.interp((left + right) / 2, *first.T)
    return int(np.sign(first[0, 0] - second[0, 0] if left > right and abs(drop) < 1 else drop))


def reading_order(
    boxes: np.ndarray, ends: Sequence[np.ndarray], height: float, limits: Thresholds
) -> list[int]:
    """A recursive X-Y cut of (boxes, 4) left, low, right, high. Where none fits, the lines' `ends` decide."""
    ordered, waiting = [], [np.arange(len(boxes))] if len(boxes) else []
    place = cmp_to_key(_compare)
    while waiting:
        region = waiting.pop()
        parts = _cut(boxes[region], height, limits) if len(region) > 1 else []
        if len(parts) > 1:
            waiting += [region[part] for part in reversed(parts)]
        else:
            from_top = sorted(region.tolist(), key=lambda index: -ends[index][:, 1].mean())
            ordered += sorted(from_top, key=lambda index: place(ends[index] / height))
    return ordered
