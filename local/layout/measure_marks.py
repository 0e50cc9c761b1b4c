#!/usr/bin/env python3
"""Whether real pages keep their words when one synthetic mark or edit is added."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import marks
import numpy as np
import pages
import typer
from marks import Pen
from pages import Page, lines_of
from scribe import placed, turned
from sections import Composer
from sources import Drawings, Forms, Sources, Tablet, bounds, moved, real_page

from pyhwr import Recognizer
from pyhwr.cli.script import run_script
from pyhwr.reader.layout.kinds import Kind

Edit = Callable[[Page, Composer], Page | None]  # changes the page, or gives a new one


def _words(page: Page, pen: Pen) -> Page:
    return next(filter(None, (pages.some_words(pen.pick(lines_of(page)), pen) for _ in range(99))))


def _mark(mark: Callable) -> Edit:
    return lambda page, composer: pages.add_mark(page, _words(page, composer.pen), mark, composer.pen)


def _resized(scale: float, place: int) -> Edit:
    """One line at another size, with room made for it."""

    def resize(page: Page, composer: Composer) -> Page:
        lines = lines_of(page)
        above, line, below = (
            [s for line in part for s in line]
            for part in (lines[:place], lines[place : place + 1], lines[place + 1 :])
        )
        low, high = bounds(line)
        line = placed(
            moved(line, scale=scale), low[0], min(high[1], bounds(above)[0][1]) if above else high[1]
        )
        return above + line + (placed(below, bounds(below)[0][0], bounds(line)[0][1]) if below else [])

    return resize


def _columns(page: Page, composer: Composer) -> Page:
    lines = lines_of(page)
    left, right = (
        [s for line in half for s in line]
        for half in (lines[: -(len(lines) // 2)], lines[-(len(lines) // 2) :])
    )
    high = bounds(left)[1]
    return left + placed(right, high[0] + composer.pen.between(5, 12), high[1])


EDITS: dict[str, Edit] = {
    "bullets": lambda page, c: pages.add_bullets(
        page, c.pen, c.pen.pick([s for s in marks.BULLETS if s != "box"])
    ),
    "check boxes": lambda page, c: pages.add_bullets(page, c.pen, "box"),
    "underline": _mark(marks.underline),
    "box": _mark(marks.boxed),
    "ring": _mark(marks.ringed),
    "struck-out words": _mark(marks.struck),
    "drawing": pages.add_drawing,
    "stray touches": lambda page, c: pages.add_touches(page, c.pen),
    "late words": lambda page, c: pages.postpone(_words(page, c.pen)),
    "copy": lambda page, c: page + moved(page, c.pen.pick([0, 0.3])),
    "turned page": lambda page, c: turned(page, c.pen.whole(1, 3)),
    "large heading": _resized(4, 0),
    "small line": _resized(0.3, 1),
    "two columns": _columns,
}


def main(
    forms: Forms,
    tablet: Tablet,
    drawings: Drawings,
    edits: Annotated[int, typer.Option(help="How many are tried on each page, one at a time.")] = 3,
    model: Annotated[Path | None, typer.Option(help="A packed recogniser.")] = None,
) -> None:
    sources, recognizer = Sources(forms, tablet, drawings, "valid"), Recognizer(model)
    rng, kept = np.random.default_rng(0), {name: [] for name in EDITS}

    def words(page: Page) -> list[str]:
        return recognizer.recognize([stroke.xy for stroke in page], "up").text.split()

    trials = [form for form in sources.forms for _ in range(edits) if len(form) > 2]
    for trial, form in enumerate(trials):
        name, composer = list(EDITS)[trial % len(EDITS)], Composer(sources, Pen(rng))
        original = real_page(form)
        page = list(original)
        page = pages.in_writing_order(EDITS[name](page, composer) or page, composer.pen)
        kept[name].append(words(page) == words([s for s in original if s.kind == Kind.writing]))
    kept["all"] = [outcome for outcomes in kept.values() for outcome in outcomes]
    for name, outcomes in kept.items():
        print(f"| {name} | {sum(outcomes)} of {len(outcomes)} | {np.mean(outcomes):.1%} |")


if __name__ == "__main__":
    run_script(main)
