"""What the pages of one PDF share: fonts, pictures, pages of other PDFs, and opacities."""

from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
import pikepdf
from pikepdf import Dictionary, Name

from pyhwr.apps.export.pdf.fonts import Font
from pyhwr.apps.export.pdf.syntax import compressed, onto, onto_square
from pyhwr.base.errors import InputError
from pyhwr.ink.contents import Attachment, Picture, media_type
from pyhwr.ink.files.pdf_file import opened

_IMAGE_TO_SQUARE = onto(np.array([[0.0, 1], [1, 1], [0, 0]]))  # an image's own y grows upward
_DAMAGE = (pikepdf.PikepdfError, RuntimeError, ValueError, TypeError, AttributeError)


class Resources(ExitStack):
    """It must stay open until the PDF is saved. missing: why each lacking picture is not shown."""

    def __init__(self, pdf: pikepdf.Pdf) -> None:
        super().__init__()
        self.pdf, self.missing = pdf, list[str]()
        self._fonts: dict[str, Font] = {}
        self._sources: dict[Attachment, pikepdf.Pdf | pikepdf.Object | None] = {}
        self._shown: dict[tuple[Attachment, int], tuple[str, Any, np.ndarray] | None] = {}
        self._used: dict[str, dict[str, Any]] = {}

    def _use(self, kind: str, name: str, value: Any) -> str:
        self._used.setdefault(kind, {})[name] = value
        return name

    def take_used(self) -> dict[str, dict[str, Any]]:
        """By kind and name: all that was asked for since the last call."""
        used, self._used = self._used, {}
        return used

    def font(self, face: str | None = None) -> Font:
        """By default, that of the invisible text."""
        if (key := face or "") not in self._fonts:
            self._fonts[key] = Font(self.pdf, face) if face else Font(self.pdf, hidden=True)
        self._use("/Font", self._fonts[key].name, self._fonts[key].object)
        return self._fonts[key]

    def embed_fonts(self) -> None:
        for font in self._fonts.values():
            font.embed()

    def opacity(self, lines: float, areas: float, multiply: bool = False) -> str:
        """The operator that sets it."""
        lines, areas = (round(min(max(share, 0.0), 1.0), 2) for share in (lines, areas))
        state = Dictionary(CA=lines, ca=areas, BM=Name.Multiply if multiply else Name.Normal)
        return f"{self._use('/ExtGState', f'/Opacity{lines}_{areas}_{multiply:d}', state)} gs"

    def picture(self, picture: Picture) -> tuple[str, np.ndarray] | None:
        """Its name, and the (3, 3) matrix onto the unit square with y down. None if it is missing."""
        if (key := (picture.file, picture.pdf_page)) not in self._shown:
            self._shown[key] = None
            try:
                if source := self._source(picture.file):
                    self._shown[key] = f"/Picture{len(self._shown)}", *self._part(source[0], picture)
            except InputError as error:
                self.missing.append(str(error).removesuffix("."))
        if not (shown := self._shown[key]):
            return None
        return self._use("/XObject", shown[0], shown[1]), shown[2]

    def _source(self, file: Attachment) -> list[Any]:
        """The open PDF or the image, alone in a list; or nothing, if its fault has been told already."""
        if file not in self._sources:
            self._sources[file] = None
            if media_type(content := file.read()) == "application/pdf":
                self._sources[file] = source = self.enter_context(opened(content, file.name))
                with suppress(*_DAMAGE):
                    source.flatten_annotations("screen")
            else:
                self._sources[file] = self._image(content, file.name)
        return [] if self._sources[file] is None else [self._sources[file]]

    def _part(self, source: Any, picture: Picture) -> tuple[Any, np.ndarray]:
        if not isinstance(source, pikepdf.Pdf):
            return source, _IMAGE_TO_SQUARE
        if not 0 <= picture.pdf_page < len(source.pages):
            raise InputError(f"{picture.file.name} has no page {picture.pdf_page + 1}")
        try:
            page = source.pages[picture.pdf_page]
            to_square, form = onto_square(page), page.as_form_xobject(handle_transformations=False)
            corners = (np.array([[0, 0, 1], [1, 1, 1]]) @ np.linalg.inv(to_square))[:, :2]
            form.BBox = [*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist()]
            form.write(form.read_bytes())  # so that damage shows now, and not when the whole is saved
            return self.pdf.copy_foreign(form), to_square
        except _DAMAGE:
            raise InputError(f"{picture.file.name} is a damaged PDF") from None

    def _image(self, content: bytes, name: str) -> pikepdf.Object:
        from pyhwr.apps.export.pictures import open_raster, with_alpha

        image = open_raster(content, name)
        entries = {"Subtype": Name.Image, "Width": image.width, "Height": image.height, "BitsPerComponent": 8}
        if image.format == "JPEG" and image.mode in ("RGB", "L"):
            space = Name.DeviceRGB if image.mode == "RGB" else Name.DeviceGray
            return pikepdf.Stream(self.pdf, content, Filter=Name.DCTDecode, ColorSpace=space, **entries)
        image = with_alpha(image)
        stream = compressed(self.pdf, image.convert("RGB").tobytes(), ColorSpace=Name.DeviceRGB, **entries)
        if (alpha := image.getchannel("A")).getextrema() != (255, 255):
            stream.SMask = compressed(self.pdf, alpha.tobytes(), ColorSpace=Name.DeviceGray, **entries)
        return stream
