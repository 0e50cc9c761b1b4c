"""Real notebook pages as labelled strokes.

Their lines are those that an earlier release found, and are model-labelled. So a label says less than on a
composed page: a stroke may have several kinds, and two lines may be pieces of one.
"""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from marks import Pen
from pages import Page, as_recorded
from sources import STACKED, WORD, Stroke, bounds, new_number, simplified

from pyhwr.base.files import read_text
from pyhwr.ink import document
from pyhwr.ink.ink import Ink
from pyhwr.reader.layout.kinds import Kind
from pyhwr.reader.layout.model import LayoutModel
from pyhwr.reader.layout.page import Layout, analyse
from pyhwr.reader.layout.shapes import page_frame

Record = dict[str, Any]
Notebooks = Annotated[Path, typer.Argument(help="The folder with train.jsonl.xz and valid.jsonl.xz.")]

_MATHS = re.compile(r"\$[^$]*\$")
_MARKS = (Kind.strike_through, Kind.rule, Kind.box, Kind.ring, Kind.arrow, Kind.drawing, Kind.formula)
# Lengths are in the page's usual stroke heights.
_LARGE = 5.0  # no letter is as long as this
_WIDEST_BAR = 25.0  # of a fraction
_FORMULAS = 0  # the row of every piece of a formula, since any two may belong together


def read_notebooks(folder: Path, part: str) -> list[Record]:
    return list(map(json.loads, read_text(folder / f"{part}.jsonl.xz").splitlines()))


def ink_of(record: Record) -> Ink:
    """With y up."""
    return Ink.from_strokes(
        np.reshape(stroke, (-1, 2)).cumsum(axis=0) * [1, -1] for stroke in record["deltas"]
    )


def layout_of(record: Record, model: LayoutModel) -> Layout:
    return analyse(document.Page(ink_of(record), np.arange(len(record["deltas"]))), model=model)


def is_prose(line: Record) -> bool:
    """A line with no word may be a numerator or an exponent, whatever its label."""
    return line["kind"] == "text" and bool(WORD.search(line["text"]))


def _kinds(line: Record) -> tuple[Kind, ...]:
    """What the strokes of a line may be."""
    if line["kind"] == "text+maths":
        words = _MATHS.sub("", line["text"])
        mostly_words = 2 * len(words) > len(line["text"]) and not STACKED.search(line["text"])
        return (Kind.writing,) if mostly_words else (Kind.writing, Kind.formula)
    if line["kind"] == "text":
        return (Kind.writing,) if is_prose(line) else (Kind.writing, Kind.formula)
    return {"formula": (Kind.formula,), "drawing": _MARKS}.get(line["kind"], tuple(Kind))


def _label_line(strokes: Page, line: Record) -> None:
    (kind, *also), number = _kinds(line), new_number()
    is_known = line["kind"] in ("formula", "text+maths") or is_prose(line)
    for stroke in strokes:
        stroke.kind, stroke.also, stroke.orientation = kind, tuple(also), line.get("rotation", 0) // 90
        stroke.line, stroke.row = (number, _FORMULAS) if is_known else (-1, -1)
    if is_prose(line) and not line["text"][:1].isalnum():
        for stroke in sorted(strokes, key=lambda stroke: stroke.xy[:, 0].min())[:3]:
            stroke.also += (Kind.bullet,)


def _number_rows(lines: list[Page]) -> None:
    """Lines of words get rows of their own, unless they lie side by side or on each other."""
    spans = np.reshape(
        [np.quantile(np.concatenate([s.xy[:, 1] for s in line]), [0.2, 0.8]) for line in lines], (-1, 2)
    )
    top, row = -np.inf, _FORMULAS
    for place in np.argsort(spans[:, 0]):
        row, top = row + int(spans[place, 0] > top), max(top, spans[place, 1])
        for stroke in lines[place]:
            stroke.row = row


def _label_between(before: Stroke, strokes: Page, after: Stroke) -> None:
    """A few strokes that the release left out: the bar of a fraction, or an arrow between two words."""
    (left, low), (right, high) = bounds(strokes)
    around = bounds([before, after])
    if before.kind == after.kind == Kind.formula:
        belongs = right - left < _WIDEST_BAR and around[0][1] - 2 < low and high < around[1][1] + 2
        belongs &= left < around[1][0] + 2 and right > around[0][0] - 2
    else:
        belongs = before.line == after.line >= 0 and not before.also and right - left < _LARGE
        belongs &= before.xy[:, 0].mean() < left and right < after.xy[:, 0].mean()
        belongs &= around[0][1] < (low + high) / 2 < around[1][1]
    for stroke in strokes * bool(belongs):
        stroke.kind, stroke.also, stroke.line, stroke.row = before.kind, (), before.line, before.row


def labelled_page(record: Record) -> Page:
    ink = ink_of(record)
    origin, unit = page_frame(ink)
    page = [Stroke((xy - origin) / unit) for xy in ink.strokes]
    for stroke in page:
        stroke.kind, *also = _MARKS if np.ptp(stroke.xy, axis=0).max() > _LARGE else Kind
        stroke.also = tuple(also)
    lines = [[page[number] for number in line["strokes"]] for line in record["lines"]]
    for strokes, line in zip(lines, record["lines"], strict=True):
        _label_line(strokes, line)
    _number_rows([strokes for strokes, line in zip(lines, record["lines"], strict=True) if is_prose(line)])
    labelled = np.unique([number for line in record["lines"] for number in line["strokes"]])
    for gap in np.flatnonzero(np.isin(np.diff(labelled), [2, 3, 4])):
        first, last = labelled[gap : gap + 2]
        _label_between(page[first], page[first + 1 : last], page[last])
    return page


def varied(page: Page, rng: np.random.Generator) -> Page:
    """A run of a page's strokes, as another hand and device might have left them."""
    pen = Pen(rng)
    length = min(round(pen.between(60, 700)), len(page))
    first = pen.whole(0, len(page) - length)
    part, tolerance = page[first : first + length], pen.between(0.01, 0.08) * pen.chance(0.15)
    part = [
        replace(s, xy=(simplified(s.xy, tolerance) if tolerance else s.xy) + rng.normal(0, 0.05, 2))
        for s in part
    ]
    return as_recorded(part, pen)
