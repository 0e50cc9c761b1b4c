"""Who wrote each stroke of a document: an enrolled writer, or a stranger with a numbered label."""

from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import TYPE_CHECKING

import numpy as np

from pyhwr.ink.document import Page
from pyhwr.ink.ink import Ink
from pyhwr.reader.pages import Authors, View, upright_ink
from pyhwr.writers.embedding import Hand, load_writer_model
from pyhwr.writers.grouping import group_lines

if TYPE_CHECKING:
    from pyhwr.writers.profile import ProfileStore


def _labels(store: "ProfileStore | None") -> Iterator[str]:
    """For strangers. None is the name of a profile, even of a damaged one."""
    return (label for n in count(1) for label in [f"Writer {n}"] if not (store and store.has(label)))


def authors_of_lines(
    lines: Sequence[Ink], colours: Sequence[int], store: "ProfileStore | None", nearest: bool = False
) -> list[str]:
    """Of upright lines, in the order of writing."""
    model, profiles = load_writer_model(), store.profiles if store else {}
    enrolled = {name: hand for name, profile in profiles.items() if (hand := profile.hand(model))}
    known = Hand.stacked(enrolled.values()) if enrolled else model.hands([])
    changes = np.array([before != colour for before, colour in pairwise(colours)], bool)
    turn_costs = model.scoring.turn_cost * np.where(changes, model.scoring.colour_share, 1)
    group = group_lines(model, model.hands(lines), turn_costs, known, nearest)
    names, labels = list(enrolled), _labels(store)
    for stranger in range(len(names), group.max(initial=-1) + 1):
        profile = None
        if store and len(enrolled) < len(profiles):  # an older profile without ink has no embedding
            profile = store.choose([lines[n] for n in np.flatnonzero(group == stranger).tolist()], nearest)
        names.append(profile.name if profile and profile.name not in enrolled else next(labels))
    return [names[number] for number in group]


def authors_of_pages(
    pages: Sequence[tuple[Page, View]], store: "ProfileStore | None", nearest: bool = False
) -> list[Authors]:
    """A stroke that is in no line goes with the line that was written before it."""
    written = [
        [line for line in view.layout.lines if line.evidence > 0] or view.layout.lines for _, view in pages
    ]
    inks, colours = [], []
    for (page, view), lines in zip(pages, written, strict=True):
        inks += [upright_ink(page, view, line, int(line.orientations.argmax()))[1] for line in lines]
        colours += [0 if page.colours is None else int(page.colours[line.strokes[0]]) for line in lines]
    names, found = iter(authors_of_lines(inks, colours, store, nearest)), []
    for (page, _), lines in zip(pages, written, strict=True):
        own, line_of = [next(names) for _ in lines], np.full(page.ink.num_strokes, -1)
        for number, line in enumerate(lines):
            line_of[line.strokes] = number
        latest = np.maximum.accumulate(np.where(line_of >= 0, np.arange(len(line_of)), 0))
        found.append(tuple(own[number] for number in line_of[latest].clip(0)) if own else ())
    return found
