"""Pictures that notes hold: their sizes, whether they hide what is under them, and those of other kinds."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from pyhwr.base.errors import InputError
from pyhwr.ink.contents import Attachment, media_type

if TYPE_CHECKING:
    from PIL.Image import Image

_RASTER_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF")
_MAX_PIXELS_TRIED = 2**24


@contextmanager
def _opened(content: bytes) -> Iterator["Image"]:
    """Any damage, within the block too, is a ValueError."""
    from PIL import Image

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(content), formats=_RASTER_FORMATS) as image,
        ):
            yield image
    except (OSError, SyntaxError, EOFError, Image.DecompressionBombError):
        raise ValueError("its picture is damaged") from None


def pixel_size(content: bytes) -> tuple[int, int]:
    with _opened(content) as image:
        return image.size


def is_opaque(content: bytes) -> bool:
    """Whether this is a raster picture with no transparent pixel. In doubt it is not."""
    try:
        with _opened(content) as image:
            if not image.has_transparency_data:
                return True
            is_small = image.width * image.height <= _MAX_PIXELS_TRIED
            return is_small and image.convert("RGBA").getchannel("A").getextrema()[0] == 255
    except ValueError:
        return False


def _pixels_to_png(name: str, size: tuple[int, int], order: str, content: bytes) -> bytes:
    from PIL import Image

    if min(size) < 1 or len(content) != 4 * size[0] * size[1]:
        raise InputError(f"{name} is damaged")
    stream = io.BytesIO()
    Image.frombytes("RGBA", size, content, "raw", order).save(stream, "PNG")
    return stream.getvalue()


def from_pixels(name: str, content: bytes, size: tuple[int, int], order: str) -> Attachment:
    """Four bytes a pixel, in an order that Pillow names, such as `RGBa` for premultiplied alpha."""
    return Attachment(name, content, convert=partial(_pixels_to_png, name, size, order))


def _svg_to_pdf(name: str, content: bytes) -> bytes:
    from pyhwr.ink.files.svg_to_pdf import svg_to_pdf

    return svg_to_pdf(content, name)


def embedded(name: str, content: bytes | None) -> Attachment:
    """A picture or a PDF that a note holds. An SVG picture will be drawn as a PDF."""
    is_svg = content and not media_type(content) and b"<svg" in content[:2048]
    return Attachment(name[:300], content, convert=partial(_svg_to_pdf, name[:300]) if is_svg else None)
