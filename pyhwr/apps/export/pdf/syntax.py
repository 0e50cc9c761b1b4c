"""Operands of a content stream, and the boxes of a page that another program made."""

import zlib
from collections.abc import Iterable

import numpy as np
import pikepdf
from numpy.typing import ArrayLike

_LARGEST = 1e9  # viewers keep a number in 32 bits


def numbers(values: ArrayLike) -> str:
    """PDF has no exponents."""
    plain = np.nan_to_num(np.ravel(values)).clip(-_LARGEST, _LARGEST).tolist()
    return " ".join(f"{value:.6f}".rstrip("0").rstrip(".") for value in plain)


def colour(rgb: int) -> str:
    return " ".join(f"{channel / 255:.4f}" for channel in (int(rgb) & 0xFFFFFF).to_bytes(3))


def compressed(pdf: pikepdf.Pdf, content: bytes | Iterable[str], **entries: object) -> pikepdf.Stream:
    """A stream of bytes or of operators. It is compressed at once, so that long notes need little memory."""
    data = content if isinstance(content, bytes) else "".join(f"{part}\n" for part in content).encode()
    return pikepdf.Stream(pdf, zlib.compress(data, 4), Filter=pikepdf.Name.FlateDecode, **entries)


def onto(corners: np.ndarray) -> np.ndarray:
    """(3, 3) for row vectors: from the unit square, y down, to its top left, top right and bottom left."""
    return np.column_stack([[corners[1] - corners[0], corners[2] - corners[0], corners[0]], [0, 0, 1]])


def transform(matrix: np.ndarray) -> str:
    return f"{numbers(matrix[:, :2])} cm"


def shown_corners(page: pikepdf.Page) -> np.ndarray:
    """(3, 2) in the page's own coordinates: the top left, top right and bottom left corners that one sees."""
    crop, media = (
        np.sort(np.reshape([float(x) for x in box], (2, 2)), axis=0) for box in (page.cropbox, page.mediabox)
    )
    (left, bottom), (right, top) = crop.clip(*media)
    if left >= right or bottom >= top:
        (left, bottom), (right, top) = media
    clockwise = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    return np.roll(clockwise, int(page.obj.get("/Rotate", 0)) // 90, axis=0)[[0, 1, 3]]
