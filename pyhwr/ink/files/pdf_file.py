"""Opening a PDF within the limits, and the geometry of its pages."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, BinaryIO

import pikepdf

from pyhwr.base.errors import InputError
from pyhwr.ink.files import limits

if TYPE_CHECKING:
    import numpy as np

MAX_STREAM_BYTES = 2**27  # unpacked; qpdf needs several times as much memory

# These are qpdf's only guard against a stream that unpacks without end, and they hold for the whole process.
pikepdf.settings.set_qpdf_limits(
    flate_max_memory=MAX_STREAM_BYTES, png_max_memory=MAX_STREAM_BYTES, run_length_max_memory=MAX_STREAM_BYTES
)


@contextmanager
def opened(content: bytes, name: object) -> Iterator[pikepdf.Pdf]:
    """What qpdf finds wrong with the file, within the block too, is an InputError."""
    try:
        with pikepdf.open(io.BytesIO(content)) as pdf:
            limits.check(name, pages=len(pdf.pages))
            yield pdf
    except pikepdf.PasswordError:
        raise InputError(f"{name}: is an encrypted PDF. Save a copy without the password.") from None
    except (pikepdf.PikepdfError, RuntimeError) as error:
        raise InputError(f"{name}: is a damaged PDF ({cause(error)}). Export it again.") from None


def cause(error: Exception) -> str:
    """qpdf's message, without the name that it gives the stream."""
    return str(error).rpartition(": ")[2][:200]


def is_by_pyhwr(stream: BinaryIO) -> bool:
    stream.seek(0)
    with (
        suppress(pikepdf.PikepdfError, RuntimeError, ValueError, TypeError, AttributeError),
        pikepdf.open(stream, attempt_recovery=False, inherit_page_attributes=False) as pdf,
    ):
        info: Any = pdf.trailer.get("/Info", {})
        return any(str(info.get(key, "")).startswith("pyhwr") for key in ("/Creator", "/Producer"))
    return False


def as_shown(page: pikepdf.Page) -> "tuple[np.ndarray, np.ndarray]":
    """The (2,) size of a page in a viewer, and the transform to points from its top left corner there."""
    import numpy as np

    from pyhwr.ink.files.geometry import shift, stretch, turn

    media, crop = (
        np.sort(np.array([float(v) for v in box]).reshape(2, 2), axis=0)
        for box in (page.mediabox, page.cropbox)
    )
    low, high = np.maximum(media[0], crop[0]), np.minimum(media[1], crop[1])
    low, high = (low, high) if (low < high).all() else media
    quarters = int(page.obj.get("/Rotate", 0)) // 90
    size = (high - low)[:: -1 if quarters % 2 else 1]
    return size, shift(*size / 2) @ turn(quarters * np.pi / 2).round() @ stretch(1, -1) @ shift(
        *-(low + high) / 2
    )


def page_sizes(content: bytes, name: object) -> list[tuple[float, float]]:
    """In points."""
    with opened(content, name) as pdf:
        return [tuple(as_shown(page)[0].tolist()) for page in pdf.pages]
