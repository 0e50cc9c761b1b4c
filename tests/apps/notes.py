"""Small Xournal++ notes of synthetic ink."""

import io
from functools import cache

from PIL import Image

from tests.reader.test_pages import flat, paragraph

WHITE = '<background type="solid" color="#ffffffff" style="plain"/>'


@cache
def ink(*lines, colour="#000000ff"):
    """As Xournal's strokes."""
    points = (" ".join(f"{50 + 5 * x:.2f} {90 - 5 * y:.2f}" for x, y in s) for s in flat(*paragraph(lines)))
    return "".join(f'<stroke tool="pen" color="{colour}" width="1">{xy}</stroke>' for xy in points)


def typed(text, y=20):
    return f'<text font="Sans" size="12" x="50" y="{y}" color="#000000ff">{text}</text>'


def png(colour="red", size=(8, 8)):
    Image.new("RGB", size, colour).save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def write_note(path, *pages, background=WHITE):
    """A page is a line of handwriting, or the XML of its layer."""
    layers = (page if page.startswith("<") else ink(page) for page in pages)
    body = "".join(
        f'<page width="400" height="300">{background}<layer>{each}</layer></page>' for each in layers
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"<xournal>{body}</xournal>")
    return path


def on_pdf(name):
    return f'<background type="pdf" domain="absolute" filename="{name}" pageno="1"/>'


def texts_in(folder):
    """The last line of each visible file."""
    files = sorted(path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text().splitlines()[-1] for path in files}
