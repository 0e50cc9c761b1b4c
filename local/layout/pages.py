"""Synthetic pages with the truth about each stroke: real ink, laid out, marked, edited and resampled."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import marks
import numpy as np
from marks import Pen, drawn
from scribe import placed, rotation, turned
from sections import Composer
from sources import FontSample, Sample, Sources, Stroke, bounds, moved, new_number, real_page, simplified

from pyhwr.ink.synthetic import Hand
from pyhwr.reader.layout.kinds import Kind

Page = list[Stroke]
_MARKS = [marks.boxed, marks.ringed, *[marks.underline] * 2, *[marks.struck] * 3]


def lines_of(page: Page) -> list[Page]:
    """The upright lines whose words are known."""
    lines = defaultdict(list)
    for stroke in page:
        if stroke.word >= 0 and stroke.kind == Kind.writing and not stroke.orientation:
            lines[stroke.line].append(stroke)
    return list(lines.values())


def some_words(line: Page, pen: Pen) -> Page:
    """A run of words that is wider than a letter or two, if there is one."""
    for _ in range(5):
        first, count = pen.pick(line).word, pen.pick([1, 1, 1, 1, 2, 2, 3, 9])
        words = [stroke for stroke in line if first <= stroke.word < first + count]
        if np.ptp(bounds(words), axis=0)[0] > 2 * line[0].unit:
            return words
    return []


def add_mark(page: Page, words: Page, mark: Callable[[Sequence[Stroke], Pen], Page], pen: Pen) -> None:
    """The mark is drawn straight after its words, or later."""
    late = words[-1].late or new_number() * pen.chance(0.6)
    place = 1 + next(index for index, stroke in enumerate(page) if stroke is words[-1])
    page[place:place] = [replace(stroke, late=late) for stroke in mark(words, pen)]


def postpone(words: Page) -> None:
    late = new_number()
    for stroke in words:
        stroke.late = late


def add_bullets(page: Page, pen: Pen, style: str) -> None:
    gap, size, late = pen.between(0.7, 2.4), pen.between(0.7, 1.5), new_number() * pen.chance(0.3)
    for line in lines_of(page):
        place = next(index for index, stroke in enumerate(page) if stroke is line[0])
        page[place:place] = [replace(s, late=late) for s in marks.bullet(line, pen, style, gap, size)]


def add_touches(page: Page, pen: Pen) -> None:
    """Dots and flicks, as a resting hand leaves them. One close to the writing could be part of it."""
    ink, (low, high) = np.concatenate([stroke.xy for stroke in page]), bounds(page)
    for _ in range(pen.whole(1, 4)):
        centre, late = pen.rng.uniform(low - 5, high + 5), new_number() * pen.chance(0.6)
        for point in centre + pen.rng.normal(0, 0.8, (pen.pick([1, 1, 2, 3]), 2)):
            if np.abs(ink - point).max(axis=1).min() > 0.9:
                touch = Stroke(pen.dot(point, pen.between(0.01, 0.4)), Kind.stray, late=late)
                page.insert(pen.whole(0, len(page)), touch)


def add_drawing(page: Page, composer: Composer) -> None:
    """Beside, above or below all that is there."""
    pen, (low, high) = composer.pen, bounds(page)
    sketch, gap = composer.sketch(pen.between(3, 20)), pen.between(0.8, 8)
    (width, height), (x, y) = np.ptp(bounds(sketch), axis=0), pen.rng.uniform(low, high)
    corner = pen.pick(
        [(high[0] + gap, y), (low[0] - gap - width, y), (x, low[1] - gap), (x, high[1] + gap + height)]
    )
    place = pen.pick([0, len(page), len(page)])
    page[place:place] = placed(sketch, *corner)


def edit(page: Page, pen: Pen, rate: float) -> None:
    """Mark or postpone words in this share of the lines."""
    for line in lines_of(page):
        if pen.chance(rate) and (words := some_words(line, pen)):
            if pen.chance(0.2):
                postpone(words)
            elif pen.chance(0.1):  # a dot or a bar that was forgotten
                postpone([min(words, key=lambda stroke: np.ptp(stroke.xy[:, 1]))])
            elif pen.chance(0.12):
                add_mark(page, line, marks.flourish, pen)
            elif pen.chance(0.06):
                add_mark(page, words[-3:], marks.ringed, pen)
            else:
                add_mark(page, words, pen.pick(_MARKS), pen)


def in_writing_order(page: Page, pen: Pen) -> Page:
    """Late strokes move to the end of a later line, or of the page."""
    timely = [index for index, stroke in enumerate(page) if not stroke.late]
    pauses = np.array([*(a for a, b in pairwise(timely) if page[a].line != page[b].line), len(page)])
    last = {stroke.late: index for index, stroke in enumerate(page) if stroke.late}
    time = {}
    for late, index in last.items():
        later = pauses[pauses >= index]
        time[late] = pen.pick([later[0], pen.pick(later), later[-1]]) + pen.rng.uniform(0.1, 0.9)
    return [page[i] for i in sorted(range(len(page)), key=lambda i: time.get(page[i].late, i))]


def side_by_side(columns: Sequence[Page], pen: Pen) -> Page:
    page, gutter, ruled = list(columns[0]), pen.between(2.5, 14), pen.chance(0.2)
    for column in columns[1:]:
        low, high = bounds(page)
        gap = gutter / 2 if ruled else gutter
        if ruled:
            page += drawn([pen.line([high[0] + gap / 2, high[1]], [high[0] + gap / 2, low[1]])], Kind.rule)
        page += placed(column, high[0] + gap, high[1] + pen.rng.normal(0, 0.8))
    if gutter > 6 and pen.chance(0.3):  # written row by row
        heights = {line[0].line: marks.course(line)[0][1] // 4 for line in lines_of(page)}
        page.sort(key=lambda stroke: -heights.get(stroke.line, -1e9))
    return page


def _form(composer: Composer) -> Page:
    pen, form = composer.pen, composer.pen.pick(composer.sources.forms)
    first = pen.whole(0, len(form) - 1) if pen.chance(0.5) else 0
    page = real_page(form[first : first + pen.pick([1, 2, 3, 4, 6, 20, 20])])
    if pen.chance(0.12):
        most = pen.whole(1, 3)
        page = [stroke for stroke in page if stroke.word < most]
    if pen.chance(0.15):
        add_bullets(page, pen, pen.pick(marks.BULLETS))
    if pen.chance(0.2):
        add_drawing(page, composer)
    return page


def _note(composer: Composer) -> Page:
    pen = composer.pen
    if pen.chance(0.2):  # so few strokes that the writing does not set the page's unit
        makers = [composer.table, composer.diagram] * 2 + [composer.block_diagram] * 5
        return pen.pick([*makers, composer.heading, composer.items])(10)
    if pen.chance(0.7):
        return composer.column(pen.between(20, 65), pen.whole(1, 4))
    make = pen.pick([composer.paragraph, composer.items, lambda width: composer.column(width, 2)])
    page = side_by_side([make(pen.between(11, 36)) for _ in range(pen.pick([2, 2, 3]))], pen)
    if pen.chance(0.4):
        low, high = bounds(page)
        above = pen.pick([composer.heading, composer.paragraph])(high[0] - low[0])
        page = placed(above, low[0], high[1] + np.ptp(bounds(above), axis=0)[1] + pen.between(0.5, 4)) + page
    return page


def _mathematics(composer: Composer) -> Page:
    pen = composer.pen
    if pen.chance(0.25):
        return composer.formula(0)
    if pen.chance(0.6):
        return composer.derivation(pen.between(25, 70))
    form = pen.pick(composer.sources.forms)
    first, page = pen.whole(0, len(form) - 1), []
    for part in (form[max(first - 2, 0) : first], None, form[first : first + 2]):
        if strokes := composer.formula(0) if part is None else part and real_page(part):
            top = bounds(page)[0][1] - pen.between(0.2, 3) if page else 0
            page += placed(strokes, pen.pick([0, pen.between(1, 20)]) if part is None else 0, top)
    return page


def _word_list(composer: Composer) -> Page:
    return composer.word_list(0)


def _flowchart(composer: Composer) -> Page:
    pen = composer.pen
    page = moved(pen.pick(composer.sources.flowcharts), scale=pen.between(0.8, 1.5))
    if pen.chance(0.3):  # the shapes first and then the texts
        page.sort(key=lambda stroke: stroke.kind == Kind.writing)
    if pen.chance(0.25):
        low = bounds(page)[0]
        page += placed(composer.paragraph(pen.between(15, 40)), low[0], low[1] - pen.between(1, 5))
    return page


def _drawings(composer: Composer) -> Page:
    page = composer.sketch(composer.pen.between(5, 30))
    for _ in range(composer.pen.pick([0, 0, 0, 1, 2, 4])):
        add_drawing(page, composer)
    return page


def _as_written(sample: Sample | FontSample) -> Page:
    """It may have several lines, so they stay unknown."""
    ink = sample.ink()
    return [Stroke(xy) for xy in ink.moved_to(ink.xy * 10 / (np.ptp(ink.xy, axis=0).max() or 1)).strokes]


def as_recorded(page: Page, pen: Pen) -> Page:
    """Another slant, width and slope, and a device's way of sampling."""
    angle = pen.rng.normal(0, pen.pick([0.01, 0.02, 0.04, 0.04, 0.2]))
    matrix = np.array([[pen.between(0.8, 1.25), 0], [pen.rng.normal(0, 0.1), 1]])
    page = [replace(stroke, xy=stroke.xy @ matrix @ rotation(angle)) for stroke in page]
    style, stride, grid, piece = pen.rng.random(), pen.whole(2, 3), pen.between(0.02, 0.1), pen.whole(6, 25)
    for stroke in page:
        if style < 0.2 and len(stroke.xy) > 12:
            stroke.xy = np.vstack([stroke.xy[:-1:stride], stroke.xy[-1]])
        elif style > 0.88:
            stroke.xy = np.round(stroke.xy / grid) * grid
    if pen.chance(0.015):  # the device breaks strokes up
        page = [
            replace(s, xy=s.xy[n : n + piece + 1])
            for s in page
            for n in range(0, max(len(s.xy) - 1, 1), piece)
        ]
    if pen.chance(0.025):  # the file does not keep the order of writing
        page = [page[index] for index in pen.rng.permutation(len(page))]
    return page


def compose(sources: Sources, rng: np.random.Generator, font: bool = False) -> tuple[Page, bool]:
    """A page, and whether it is only one word or character."""
    pen = Pen(rng)
    composer, style = Composer(sources, pen, font), rng.random()
    if style < 0.32:
        lines = pen.pick([sources.lines, sources.notes, sources.accented, [sources.maths]])
        lines = lines if any(lines) else sources.lines
        samples = [sources.characters, pen.pick(sources.words)] if style < 0.26 else lines
        sample = pen.pick(pen.pick(samples))
        lone = style < 0.26 or " " not in sample.text
        return turned(_as_written(sample), 4 * (lone and pen.chance(0.15))), lone
    makers = [_form] * 6 + [_mathematics] * 5 * bool(sources.formulas) if not font else []
    page = pen.pick(makers + [_note] * 14 + [_flowchart] * 2 + [_drawings] * 5 + [_word_list] * 4)(composer)
    lone = {(s.line, s.word, s.kind) for s in page} == {(page[0].line, max(page[0].word, 0), Kind.writing)}
    if not lone:
        edit(page, pen, pen.pick([0, 0.1, 0.3, 0.6]))
        if pen.chance(0.2):
            add_touches(page, pen)
    page = as_recorded(in_writing_order(page, pen), pen)
    if pen.chance(0.1) and not any(stroke.orientation for stroke in page):
        page = turned(page, pen.pick([1, 2, 3, 1, 2, 3, 4, 4, 5, 6, 7]))
    return page, lone


def compose_tidy(sources: Sources, rng: np.random.Generator) -> tuple[Page, bool]:
    """The same in a font or with simplified strokes, lest all smooth or straight ink pass for a drawing."""
    pen = Pen(rng)
    if pen.chance(0.12):
        text = pen.pick(pen.pick(sources.forms)).text
        word = pen.pick([pen.pick(text.split()), pen.pick(sources.characters).text])
        if word.isascii():
            return _as_written(FontSample(word, Hand.random(rng))), True
    font = pen.chance(0.4)
    page, lone = compose(sources, rng, font)
    if lone or not font:
        tolerance = pen.between(0.3, 1.2) if lone and len(page) < 4 else pen.between(0.03, 0.15)
        page = [replace(stroke, xy=simplified(stroke.xy, tolerance * stroke.unit)) for stroke in page]
    return page, lone
