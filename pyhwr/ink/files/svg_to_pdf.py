"""Drawing an SVG picture that a note holds as a PDF, so that no export has to embed foreign SVG."""

import io
from contextlib import suppress

from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import FILL_EVEN_ODD, FILL_NON_ZERO, Canvas

from pyhwr.base.errors import InputError
from pyhwr.ink.contents import media_type
from pyhwr.ink.files.builder import DAMAGE, Builder, describe
from pyhwr.ink.files.painting import Image, Painted, Text
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import BLACK, alignment, channels, font_family
from pyhwr.ink.files.svg_content import SvgPainter, size_of

_FONTS = {"sans": "Helvetica", "serif": "Times-Roman", "mono": "Courier"}


def _draw_path(canvas: Canvas, item: Painted) -> None:
    is_stroked, is_filled = item.line.rgb is not None, item.fill.rgb is not None
    if not item.subpaths or not (is_stroked or is_filled):
        return
    canvas.setStrokeColorRGB(*channels(item.line.rgb or BLACK).tolist(), alpha=item.line.alpha)
    canvas.setFillColorRGB(*channels(item.fill.rgb or BLACK).tolist(), alpha=item.fill.alpha)
    canvas.setLineWidth(item.width)
    path = canvas.beginPath()
    for first, *rest in item.subpaths:
        path.moveTo(first.real, first.imag)
        for point in rest:
            path.lineTo(point.real, point.imag)
    canvas.drawPath(path, is_stroked, is_filled, FILL_EVEN_ODD if item.is_even_odd else FILL_NON_ZERO)


def _draw_image(canvas: Canvas, item: Image) -> None:
    content = item.file.content if item.file else None
    if content and str(media_type(content)).startswith("image/"):
        top_left, top_right, bottom_left = item.corners
        canvas.transform(*top_right - top_left, *top_left - bottom_left, *bottom_left)
        with suppress(OSError):
            canvas.drawImage(ImageReader(io.BytesIO(content)), 0, 0, 1, 1, mask="auto")


def _draw_text(canvas: Canvas, item: Text) -> None:
    canvas.transform(*(item.placement[:2] * [1, -1, 1]).T.ravel())
    canvas.setFillColorRGB(*channels(item.colour or BLACK).tolist())
    canvas.setFont(font := _FONTS[font_family(item.family)], item.size)
    share = {"left": 0, "center": 0.5, "right": 1}[alignment(item.align)]
    canvas.drawString(-share * canvas.stringWidth(item.text, font, item.size), 0, item.text)


def svg_to_pdf(content: bytes, name: str) -> bytes:
    """Paths, pictures and text are drawn. Gradients, patterns, masks and filters are not."""
    stream = io.BytesIO()
    try:
        root = Source.from_bytes(content, name).xml
        if not (size := size_of(root)):
            raise ValueError("it has no size")
        canvas = Canvas(stream, size, pageCompression=1, invariant=True)
        canvas.transform(1, 0, 0, -1, 0, size[1])
        canvas.setLineCap(1)
        canvas.setLineJoin(1)
        for item in SvgPainter(root, Builder(name)).paint(root, root):
            canvas.saveState()
            if isinstance(item, Painted):
                _draw_path(canvas, item)
            elif isinstance(item, Image):
                _draw_image(canvas, item)
            else:
                _draw_text(canvas, item)
            canvas.restoreState()
        canvas.showPage()
        canvas.save()
    except (*DAMAGE, RecursionError) as error:
        raise InputError(f"{name} cannot be drawn ({describe(error)})") from None
    return stream.getvalue()
