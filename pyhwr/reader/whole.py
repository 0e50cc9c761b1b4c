"""The result of a whole document: its pages' handwriting, its typed text, and what its file had lost."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pyhwr.ink.document import Document
from pyhwr.ink.y_axis import YAxis
from pyhwr.reader.result import Result, TypedBlock, UnreadLine, concatenated


def _typed(document: Document) -> Iterator[TypedBlock]:
    """From the top of each page down."""
    for number, page in enumerate(document.pages):
        for item in sorted(page.typed, key=lambda item: (-item.corners[:, 1].max(), item.corners[0, 0])):
            corners = np.vstack([item.corners, item.corners[1] + item.corners[2] - item.corners[0]])
            corners = corners * [1, -1 if document.y_axis == YAxis.down else 1] + 0.0
            (left, low), (right, high) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
            if text := item.text.encode(errors="replace").decode().strip():
                yield TypedBlock(text, number, (left, low, right, high))


def whole_result(pages: Iterable[Result], document: Document) -> Result:
    result = concatenated(pages, str(document.y_axis))
    lost = (
        UnreadLine(loss.page or 0, (0, 0, 0, 0), (), f"{loss.reason}.")
        for loss in document.losses
        if loss.is_damage
    )
    warnings = tuple(loss.message("").removeprefix(": ") for loss in document.losses)
    return replace(result, unread=(*result.unread, *lost), typed=tuple(_typed(document)), warnings=warnings)
