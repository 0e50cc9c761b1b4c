"""Opening the pictures and PDFs that a note shows. A fault of one is an InputError that names it."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from PIL import ExifTags, Image, ImageOps

from pyhwr.base.errors import InputError
from pyhwr.ink.contents import Picture, media_type

MAX_PIXELS = 2**26
_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF")
_SHOWN_EVERYWHERE = {"PNG": ".png", "JPEG": ".jpg", "GIF": ".gif", "WEBP": ".webp"}
_PIXELS_PER_POINT, _LONGEST_SIDE = 2.0, 3000  # for a page of a PDF


def is_pdf(content: bytes) -> bool:
    return media_type(content) == "application/pdf"


@contextmanager
def _explaining(name: str) -> Iterator[None]:
    too_large = InputError(f"{name} has more than the limit of {MAX_PIXELS:,} pixels")
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (Image.DecompressionBombError, MemoryError):
        raise too_large from None
    except Exception:  # Pillow's decoders raise many kinds
        raise InputError(f"{name} is a damaged picture") from None


def open_raster(content: bytes, name: str) -> Image.Image:
    """Upright. It keeps its `format` only if that took no turning."""
    with _explaining(name):
        image = Image.open(io.BytesIO(content), formats=_FORMATS)
        if image.width * image.height > MAX_PIXELS:
            raise MemoryError
        image.load()
        return (
            image
            if image.getexif().get(ExifTags.Base.Orientation, 1) == 1
            else ImageOps.exif_transpose(image)
        )


def with_alpha(image: Image.Image) -> Image.Image:
    """As RGBA, with eight bits a channel."""
    if image.mode.startswith("I"):  # a plain conversion would cut 16 bits off at 255
        image = image.convert("I").point(lambda value: value / 256)
    return image.convert("RGBA")


def _rendered(content: bytes, picture: Picture) -> Image.Image:
    import pypdfium2

    try:
        with pypdfium2.PdfDocument(content) as pdf:
            page = pdf[picture.pdf_page]
            return page.render(min(_PIXELS_PER_POINT, _LONGEST_SIDE / max(page.get_size()))).to_pil().copy()
    except (pypdfium2.PdfiumError, ValueError, IndexError):
        raise InputError(f"{picture.file.name} is a damaged or encrypted PDF") from None


def as_web_picture(picture: Picture) -> tuple[bytes, str]:
    """A file that any browser shows, and its suffix. What the note has cropped away is left out."""
    content = picture.file.read()
    image = _rendered(content, picture) if is_pdf(content) else open_raster(content, picture.file.name)
    if picture.crop == (0, 0, 1, 1) and image.format in _SHOWN_EVERYWHERE:
        return content, _SHOWN_EVERYWHERE[image.format]
    with _explaining(picture.file.name):
        left, top, right, bottom = (
            min(max(share, 0), 1) * side for share, side in zip(picture.crop, image.size * 2, strict=True)
        )
        stream = io.BytesIO()
        with_alpha(image).crop((left, top, max(right, left + 1), max(bottom, top + 1))).save(stream, "PNG")
    return stream.getvalue(), ".png"
