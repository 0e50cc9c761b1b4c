"""What a page shows besides handwriting: pictures, a background PDF, typed text, ruling and highlights.

Positions and lengths are in the coordinates of the page's ink. Colours are 0xRRGGBB. Each item has `under`:
it is painted before the strokes whose number in `Page.stroke_numbers` is at least that, and after the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.ink.ink import Ink

MAX_ATTACHMENT_BYTES = 2**29

_SIGNATURES = {
    b"%PDF-": "application/pdf",
    b"\x89PNG\r\n\x1a\n": "image/png",
    b"\xff\xd8\xff": "image/jpeg",
    b"GIF87a": "image/gif",
    b"GIF89a": "image/gif",
    b"II*\0": "image/tiff",
    b"MM\0*": "image/tiff",
}
_SIGNATURE_BYTES = 16


def media_type(content: bytes) -> str | None:
    """That of a PDF or a raster picture, told by its first bytes. None for anything else."""
    if content.startswith(b"RIFF") and content[8:12] == b"WEBP":
        return "image/webp"
    if content.startswith(b"BM") and content[6:10] == bytes(4):
        return "image/bmp"
    return next((kind for signature, kind in _SIGNATURES.items() if content.startswith(signature)), None)


@dataclass(frozen=True, eq=False)
class Attachment:
    """A PDF or picture that a note holds (`content`) or names (`path`). With neither, it is missing.

    name: for messages. Pages that show the same file share one object. convert: makes a PDF or a picture of
    content that is neither, such as raw pixels. That waits until an output shows it.
    """

    name: str
    content: bytes | None = field(default=None, repr=False)
    path: Path | None = None
    convert: Callable[[bytes], bytes] | None = field(default=None, repr=False)

    def read(self) -> bytes:
        """The bytes of a PDF or a raster picture. Any other file, or a missing one, is an InputError."""
        content = self._from_disk(self.path) if self.path else self.content
        if content is None:
            raise InputError(f"{self.name} is missing")
        if self.convert:
            content = self.convert(content)
        if not media_type(content):
            raise InputError(f"{self.name} is neither a PDF nor a PNG, JPEG, GIF, WebP, BMP or TIFF picture")
        return content

    def _from_disk(self, path: Path) -> bytes | None:
        try:
            if not path.is_file():  # opening a named pipe would hang
                return None
            if path.stat().st_size > MAX_ATTACHMENT_BYTES:
                raise InputError(f"{self.name} is larger than the limit of {MAX_ATTACHMENT_BYTES >> 20} MB")
            with path.open("rb") as stream:
                start = stream.read(_SIGNATURE_BYTES)
                return start + stream.read() if media_type(start) else start
        except OSError as error:
            raise InputError(f"{self.name} cannot be read ({error.strerror})") from None


@dataclass(frozen=True, eq=False)
class Picture:
    """A raster picture, or a page of a PDF, stretched to fill a parallelogram.

    corners: (3, 2) where its top left, top right and bottom left corners lie. Those of a PDF page are the
        corners of its crop box as a viewer shows it, after the page's own rotation.
    pdf_page: counted from 0. is_background: it is the paper that was written on, not something put on it.
    crop: the left, top, right and bottom edges of the part that is shown, as shares of the whole.
    """

    file: Attachment
    corners: np.ndarray
    under: int = 0
    pdf_page: int = 0
    is_background: bool = False
    crop: tuple[float, float, float, float] = (0, 0, 1, 1)
    opacity: float = 1.0

    def flipped(self) -> "Picture":
        return replace(self, corners=self.corners * [1, -1])


@dataclass(frozen=True, eq=False)
class TypedText:
    """text: a line break ends each paragraph. size: of the font. line_height: in font sizes.

    corners: (3, 2) the top left, top right and bottom left corners of its box, as the text reads. The box
        is estimated where the file gives none.
    wraps: lines are broken at the box's width. is_shown: false if a picture of the page already shows it.
    """

    text: str
    corners: np.ndarray
    size: float
    under: int = 0
    colour: int = 0
    family: Literal["sans", "serif", "mono"] = "sans"
    bold: bool = False
    italic: bool = False
    align: Literal["left", "center", "right"] = "left"
    line_height: float = 1.2
    wraps: bool = False
    is_shown: bool = True

    def flipped(self) -> "TypedText":
        return replace(self, corners=self.corners * [1, -1])


@dataclass(frozen=True, eq=False)
class Mark:
    """Lines and areas that are not read. `paths` has a stroke for each line, or for each edge of the area.

    kind: `ruling` belongs to the paper. `highlighter` is translucent or, if opaque, lies under the ink.
        `shape` is anything else, such as the filling of a box or white paint that covers ink.
    colour, width: of the lines; no colour means no lines. fill: the area's colour, by the non-zero rule.
    dashes: the lengths of dashes and gaps in turn. With round caps, a dash of length 0 is a dot.
    """

    kind: Literal["ruling", "highlighter", "shape"]
    paths: Ink
    under: int = 0
    colour: int | None = None
    width: float = 1.0
    opacity: float = 1.0
    fill: int | None = None
    fill_opacity: float = 1.0
    dashes: tuple[float, ...] = ()
    round_caps: bool = True

    def flipped(self) -> "Mark":
        return replace(self, paths=self.paths.moved_to(self.paths.xy * [1, -1]))


Content = Picture | TypedText | Mark
