"""Operands of a content stream, and the boxes of a page that another program made."""

import zlib
from collections.abc import Iterable

import numpy as np
import pikepdf
from numpy.typing import ArrayLike

from pyhwr.ink.files.pdf_file import as_shown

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


def onto_square(page: pikepdf.Page) -> np.ndarray:
    """(3, 3) from the page's own coordinates to the unit square, y down, as a viewer shows it."""
    size, to_points = as_shown(page)
    return to_points.T @ np.diag([*1 / size, 1])
