"""What an ink file holds: pages of ink, and what it says about them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.ink.contents import Attachment, Content, Picture, TypedText
from pyhwr.ink.ink import Ink
from pyhwr.ink.y_axis import YAxis

# The names that files give to a transcript and a writer, the most trusted first, as `plain_name` gives them.
TEXT_NAMES = (
    *("truth", "groundtruth", "tgtruth", "transcript", "transcription", "normalizedlabel"),
    *("label", "text", "sentence", "word"),
)
WRITER_NAMES = ("writer", "writerid", "writername", "author", "speaker", "user", "userid", "participant")


class StrokeLabel(NamedTuple):
    """A transcript of part of a page. points: (points,) rising indices into that page's `ink.xy`."""

    text: str
    page: int
    points: np.ndarray


class Correction(NamedTuple):
    """What a person says that some ink reads; an empty text removes it. strokes: `Page.stroke_numbers`."""

    text: str
    strokes: tuple[int, ...]


class Loss(NamedTuple):
    """Something that a reader left out or is unsure of. reason: a clause that does not name the file.

    page: counted from 0, or None for the file as a whole. is_damage: part of the file is known to be lost.
    Otherwise this is only a warning, such as that the file's version is newer than pyhwr.
    """

    reason: str
    page: int | None = None
    is_damage: bool = True

    def message(self, name: object) -> str:
        """The sentence for a user, about the file with this name."""
        return f"{name}: {self.reason}. {'The rest is read' if self.is_damage else 'Check the result'}."


@dataclass(frozen=True, eq=False)
class Page:
    """The visible pen strokes of a page, and all else that it shows. What the format lacks is None.

    stroke_numbers: (strokes,) the place of each stroke among all those of the file, counted from 0. The
        pieces that an eraser or a hidden pen lift leaves of one stroke have the same number.
    layers: (strokes,) int, counted from the bottom. shapes: (strokes,) bool, drawn with a shape tool.
    colours: (strokes,) int, 0xRRGGBB. widths: (strokes,) of the pen, in the ink's units.
    sheet: (2, 2) the paper's lowest and highest x and y, in the ink's coordinates. Ink may lie outside it.
    millimetres: the length of one of the ink's units. paper_colour: 0xRRGGBB.
    opacities: (strokes,) from 0 to 1; None if all are 1. dashes: (strokes, 4) the lengths of a dash, a gap, a
        dash and a gap, which are all 0 for a solid line; None if all lines are.
    contents: all but the ink, in the order of painting.
    """

    ink: Ink
    stroke_numbers: np.ndarray
    layers: np.ndarray | None = None
    shapes: np.ndarray | None = None
    colours: np.ndarray | None = None
    widths: np.ndarray | None = None
    sheet: np.ndarray | None = None
    millimetres: float | None = None
    paper_colour: int | None = None
    opacities: np.ndarray | None = None
    dashes: np.ndarray | None = None
    contents: tuple[Content, ...] = ()

    @property
    def typed(self) -> list[TypedText]:
        return [item for item in self.contents if isinstance(item, TypedText)]

    @property
    def pictures(self) -> list[Picture]:
        """Backgrounds too."""
        return [item for item in self.contents if isinstance(item, Picture)]

    def select(self, strokes: np.ndarray) -> "Page":
        """The strokes with the given (strokes,) indices, on the same paper."""
        names = ("stroke_numbers", "layers", "shapes", "colours", "widths", "opacities", "dashes")
        chosen = {name: values[strokes] for name in names if (values := getattr(self, name)) is not None}
        return replace(self, ink=self.ink.select(strokes), **chosen)

    def flipped(self) -> "Page":
        """The same page with y negated."""
        sheet = None if self.sheet is None else np.sort(self.sheet * [1, -1], axis=0)
        contents = tuple(item.flipped() for item in self.contents)
        return replace(self, ink=self.ink.moved_to(self.ink.xy * [1, -1]), sheet=sheet, contents=contents)


@dataclass(frozen=True, eq=False)
class Document:
    """y_axis: the file's direction. The ink's y points up, so it is the file's y negated if this is `down`.

    y_guessed: neither the file nor the caller gave the direction. text: the transcript of the whole file,
    with a line for each written line. labels: transcripts of parts of it. losses: what its reader left out.
    title: the name that its app shows, where that is not the file's.
    original: the PDF that the ink was taken from. Each page is then that of the PDF as a viewer shows it, in
        points from the top left corner, and has that page, ink and all, as its background.
    """

    pages: tuple[Page, ...]
    y_axis: YAxis
    y_guessed: bool = False
    text: str | None = None
    writer: str | None = None
    labels: tuple[StrokeLabel, ...] = ()
    losses: tuple[Loss, ...] = ()
    corrections: tuple[Correction, ...] = ()
    title: str | None = None
    original: Attachment | None = None

    @property
    def referred_files(self) -> list[Path]:
        """The other files that it shows, such as a background PDF. They need not exist."""
        paths = (picture.file.path for page in self.pages for picture in page.pictures)
        return list(dict.fromkeys(path for path in paths if path))

    def ink_of(self, label: StrokeLabel) -> Ink:
        """The ink that a label transcribes."""
        return self.pages[label.page].ink.select_points(label.points)

    def flipped(self) -> "Document":
        """The same file, read with the other y direction."""
        pages = tuple(page.flipped() for page in self.pages)
        return replace(self, pages=pages, y_axis=YAxis.up if self.y_axis == YAxis.down else YAxis.down)


def plain_name(name: str) -> str:
    """A column's or key's name without case, punctuation, or a unit in brackets: `Pos X (mm)` is `posx`."""
    return "".join(filter(str.isalnum, name.partition("(")[0].partition("[")[0].lower()))
