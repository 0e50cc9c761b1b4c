"""The real ink from which synthetic pages are composed: lines, words, characters, formulas and drawings.

Lengths are in stroke heights, a little more than the height of an `x`, and y points up.
"""

import gzip
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import count
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer

from pyhwr.base.errors import InputError
from pyhwr.data.directory import DataDir
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.tables import read_object
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import Hand, printed_character, synthesize
from pyhwr.reader.layout.kinds import Kind
from pyhwr.reader.layout.shapes import page_frame

FLOWCHARTS, QUICK_DRAW = "pages_flowcharts_nantes.jsonl.gz", "drawings_quickdraw.jsonl.gz"
FLOWCHART_WRITERS = {"train": range(1, 26), "valid": range(26, 31), "report": range(31, 36)}
_FLOWCHART_KINDS = {
    "text": Kind.writing,
    "arrow": Kind.arrow,
    "terminator": Kind.ring,
    "connection": Kind.ring,
}
_WIDEST_GAP = 4.0  # a sample with a wider one was written in the boxes of a form
WORD = re.compile(r"[^\W\d_]{3}")
STACKED = re.compile(
    r"\\(d?frac|sqrt|sum|prod|int|lim|binom|begin)"
)  # LaTeX for more than an exponent or index
new_number = count().__next__

Forms = Annotated[Path, typer.Argument(help="A data directory of IAM-OnDB's lines.")]
Tablet = Annotated[Path, typer.Argument(help="The folder that pyhwr prepare-unipen made.")]
Drawings = Annotated[Path, typer.Argument(help="The folder of drawings and flowcharts.")]
Notes = Annotated[Path, typer.Argument(help="The folder that local/english/prepare_notes.py made.")]
Weights = Annotated[Path, typer.Option(help="A layout model.", show_default="the shipped one")]


@dataclass
class Stroke:
    """A stroke of a page and the truth about it. A page is a list of them, in writing order."""

    xy: np.ndarray
    kind: Kind = Kind.writing
    line: int = -1  # -1: in no line, or not known
    word: int = -1
    unit: float = 1.0  # the size of its line
    orientation: int = 0
    late: int = 0  # strokes that share a number above 0 were added later, together
    also: tuple[Kind, ...] = ()  # what else it may be, where the label is not sure
    row: int = -1  # lines that share a number from 0 up may be pieces of one


class Sample(NamedTuple):
    key: str
    entry: str  # of ink.scp
    text: str

    @cache  # noqa: B019
    def ink(self) -> Ink:
        return Ink.from_matrix(read_object(self.entry, MATRIX))


class FontSample(NamedTuple):
    """Synthetic ink, as smooth as that of a mouse, a program or an app that tidies strokes."""

    text: str
    hand: Hand

    @cache  # noqa: B019
    def ink(self) -> Ink:
        if len(self.text) == 1:
            return printed_character(self.text, np.random.default_rng(int(self.hand.size * 1000)))
        return synthesize(self.text, self.hand)


def simplified(xy: np.ndarray, tolerance: float) -> np.ndarray:
    """The points that the Ramer-Douglas-Peucker algorithm keeps."""
    z, kept, spans = xy[:, 0] + 1j * xy[:, 1], {0, len(xy) - 1}, [(0, len(xy) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            chord, offsets = z[last] - z[first], z[first:last] - z[first]
            along = (offsets / chord).real.clip(0, 1) if chord else 0
            errors = np.abs(offsets - along * chord)
            if errors[worst := int(errors.argmax())] > tolerance:
                kept.add(first + worst)
                spans += [(first, first + worst), (first + worst, last)]
    return xy[sorted(kept)]


def bounds(strokes: Sequence[Stroke]) -> tuple[np.ndarray, np.ndarray]:
    xy = np.concatenate([stroke.xy for stroke in strokes])
    return xy.min(axis=0), xy.max(axis=0)


def moved(strokes: Sequence[Stroke], shift: Any = 0.0, scale: float = 1.0) -> list[Stroke]:
    return [replace(s, xy=s.xy * scale + shift, unit=s.unit * scale) for s in strokes]


def word_numbers(ink: Ink, text: str, least_gap: float) -> tuple[np.ndarray, np.ndarray]:
    """(strokes,) the word of each stroke, cut at as many of the widest gaps as `text` has; and those gaps."""
    x, firsts = ink.xy[:, 0], ink.starts[:-1]
    left, right = np.minimum.reduceat(x, firsts), np.maximum.reduceat(x, firsts)
    order = np.argsort(left)
    gaps = left[order][1:] - np.maximum.accumulate(right[order])[:-1]
    widest = np.argsort(-gaps)[: len(text.split()) - 1]
    cuts = np.sort(left[order][1:][widest[gaps[widest] > least_gap]])
    return np.searchsorted(cuts, left, "right"), gaps


@cache
def straight_line(sample: Sample | FontSample) -> tuple[Stroke, ...]:
    """A line or word from x = 0 along y = 0. Empty if it runs over several lines or is spread out."""
    ink = sample.ink()
    if sum(map(str.isalnum, sample.text)) < 2 or not np.ptp(ink.xy, axis=0).all():
        return ()
    origin, unit = page_frame(ink)
    x, y = ((ink.xy - origin) / unit).T
    if np.ptp(x) > 12:
        y = y - np.polyval(np.polyfit(x, y, 1), x)
    ink = ink.moved_to(np.column_stack([x - x.min(), y]).astype(np.float32))
    words, gaps = word_numbers(ink, sample.text, 0.3)
    if np.ptp(y) > 4.5 or np.abs(np.quantile(y, [0.15, 0.85])).max() > 1 or gaps.max(initial=0) > _WIDEST_GAP:
        return ()
    return tuple(Stroke(xy, word=int(word)) for xy, word in zip(ink.strokes, words, strict=True))


@cache
def formula_of(sample: Sample) -> tuple[Stroke, ...]:
    """From x = 0, with its middle on y = 0."""
    ink = sample.ink()
    origin, unit = page_frame(ink)
    xy = (ink.xy - [ink.xy[:, 0].min(), origin[1]]) / unit
    return tuple(Stroke(path, Kind.formula, word=0) for path in ink.moved_to(xy.astype(np.float32)).strokes)


def real_page(lines: Sequence[Sample]) -> list[Stroke]:
    """Lines of one form, where they were written."""
    inks = [line.ink() for line in lines]
    origin, unit = page_frame(Ink.from_strokes(stroke for ink in inks for stroke in ink.strokes))
    page = []
    for line, ink in zip(lines, inks, strict=True):
        number, words = new_number(), word_numbers(ink, line.text, 0.3 * unit)[0]
        page += [
            Stroke((xy - origin) / unit, line=number, word=int(word))
            for xy, word in zip(ink.strokes, words, strict=True)
        ]
    return page


def read_records(path: Path) -> Iterator[dict[str, Any]]:
    """The objects of a file of drawings, with y turned up."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. docs/pages.md describes the folder of drawings.")
    with gzip.open(path, "rt") as rows:
        for row in rows:
            record = json.loads(row)
            yield record | {"strokes": [np.array(s, float)[:, :2] * [1, -1] for s in record["strokes"]]}


def read_flowcharts(drawings: Path, part: str) -> list[dict[str, Any]]:
    if part not in FLOWCHART_WRITERS:
        raise InputError(f"the parts are {', '.join(FLOWCHART_WRITERS)}, not {part!r}.")
    records = read_records(drawings / FLOWCHARTS)
    return [r for r in records if int(r["writer"].removeprefix("writer")) in FLOWCHART_WRITERS[part]]


def flowchart_page(record: dict[str, Any]) -> list[Stroke]:
    """A text's lines are not labelled, so only texts that are plainly one line get a line's number."""
    kinds = [_FLOWCHART_KINDS.get(kind, Kind.box) for kind in record["kinds"]]
    page = [Stroke(xy, kind) for xy, kind in zip(record["strokes"], kinds, strict=True)]
    written = [stroke.xy for stroke in page if stroke.kind == Kind.writing]
    unit = (
        page_frame(Ink.from_strokes(written))[1]
        if written
        else float(np.ptp(bounds(page), axis=0).max()) / 40
    )
    for text in record.get("texts", []):
        strokes, number = [page[index] for index in text["strokes"]], new_number()
        low, high = bounds(strokes)
        if high[1] - low[1] < 1.45 * max(np.ptp(stroke.xy[:, 1]) for stroke in strokes):
            for stroke in strokes:
                stroke.line = number
    return [replace(stroke, xy=stroke.xy / unit) for stroke in page]


def _spread(samples: list[Sample], most: int) -> list[Sample]:
    return samples[:: len(samples) // most + 1]


def samples_by_writer(folder: Path) -> list[list[Sample]]:
    data = DataDir.read(folder)
    entries, texts = data.tables["ink.scp"], data.tables["text"]
    return [[Sample(key, entries[key], texts[key]) for key in keys] for keys in data.keys_of_writer.values()]


def samples_by_form(folder: Path) -> list[list[Sample]]:
    """IAM-OnDB's keys end in the line's number within its form."""
    data, forms = DataDir.read(folder), defaultdict(list)
    for key in data.keys:
        forms[key.rpartition("-")[0]].append(
            Sample(key, data.tables["ink.scp"][key], data.tables["text"][key])
        )
    return list(forms.values())


class Sources:
    """The ink of one part, `train` or `valid`. Each list of lists has a list for each form or writer."""

    def __init__(
        self, forms: Path, tablet: Path, drawings: Path, part: str, notes: Path | None = None
    ) -> None:
        """Without `notes`, there are no formulas, signs, accents or lines of notebooks."""

        def of_notes(name: str) -> list[list[Sample]]:
            return samples_by_writer(notes / name) if notes else []

        self.forms = samples_by_form(forms)
        # Reading ink costs more than composing with it, so each writer and character gives only some.
        self.lines = [_spread(samples, 30) for samples in samples_by_writer(tablet / f"{part}_lines")]
        self.words = [_spread(samples, 40) for samples in samples_by_writer(tablet / f"{part}_words")]
        self.characters = [s for writer in samples_by_writer(tablet / f"{part}_characters") for s in writer]
        self.accented = [_spread(samples, 20) for samples in of_notes(f"vietnamese_{part}")]
        self.notes = [
            worded
            for samples in of_notes(f"notebooks_{part}")
            if (worded := [s for s in samples if WORD.search(s.text) and s.text[0].isalnum()])
        ]
        self.formulas = [s for writer in of_notes(f"formulas_{part}") for s in writer]
        self.stacked_formulas = [sample for sample in self.formulas if STACKED.search(sample.text)]
        self.maths = [s for writer in of_notes("maths") for s in writer]
        signs = [s for writer in of_notes("signs") for s in writer if not s.text.isascii()]
        glyphs = defaultdict(list)
        for sample in self.characters + signs:
            glyphs[sample.text].append(sample)
        self.glyphs = {character: _spread(samples, 120) for character, samples in glyphs.items()}
        self.flowcharts = [flowchart_page(record) for record in read_flowcharts(drawings, part)]
        self.fonts = [
            [
                FontSample(line.text, Hand.random(np.random.default_rng(n)))
                for line in form
                if line.text.isascii()
            ]
            for n, form in enumerate(self.forms[::6])
        ]
        sketches = enumerate(read_records(drawings / QUICK_DRAW))
        self.drawings = [r["strokes"] for n, r in sketches if (n % 12 == 0) == (part == "valid")]
