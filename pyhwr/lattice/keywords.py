"""Keyword posteriors: where a word or phrase stands in a lattice, summed over all paths that spell it.

Matching is by characters, so it does not matter whether a path has a word as one token or in pieces.
"""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pyhwr.lattice.algorithms import posteriors
from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice, Scales
from pyhwr.lm.tokens import Spelling

_UNWANTED = "\0"  # stands for the start of a word that begins no keyword
_LINE_END = Spelling(" ", True, True)


class Occurrence(NamedTuple):
    """start, stop: its first frame and the one after its last. posterior: how often it is expected there."""

    text: str
    start: int
    stop: int
    posterior: float


class Keywords:
    """Words and phrases to look for. One space stands between the words of a phrase."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.texts = frozenset(texts)
        self.beginnings = frozenset(text[:n] for text in self.texts for n in range(1, len(text) + 1))


_Match = tuple[str, int, int]  # the text so far, and its frames


def _extended(
    match: _Match, parts: list[str], start: int, stop: int, keywords: Keywords | None
) -> tuple[list[_Match], list[_Match]]:
    """The matches that go on after a token, and those that it ends. Spaces stand between its `parts`.

    Each path has one match without a space, which is its current word, and one for each phrase under way.
    """
    live, ended = [match], []
    begin, frames, place, length = start, stop - start, 0, sum(map(len, parts))
    for number, part in enumerate(parts):
        if number:
            before, live = live, []
            for text, first, last in before:
                if not text or text[-1] == " ":
                    live.append((text, first, last))
                    continue
                if keywords is None or text in keywords.texts:
                    ended.append((text, first, last))
                if keywords and text + " " in keywords.beginnings:
                    live.append((text + " ", first, last))
                if " " not in text:
                    live.append(("", 0, 0))
        if part:  # the parts of a token such as `don't` share its frames by their characters
            start, stop = (begin + frames * at // length for at in (place, place + len(part)))
            before, live, place = live, [], place + len(part)
            for text, first, _ in before:
                if keywords is None or text + part in keywords.beginnings:
                    live.append((text + part, first if text else start, stop))
                elif " " not in text:
                    live.append((_UNWANTED, 0, 0))
    return live, ended


def _matches(
    lattice: CompactLattice,
    scales: Scales,
    spell: Callable[[int], Spelling],
    keywords: Keywords | None,
    floor: float,
) -> Iterator[Occurrence]:
    """A forward pass over pairs of a state and a match, each weighed by the posterior of reaching it."""
    posterior = posteriors(lattice, scales)
    passing = np.bincount(lattice.source, posterior)[lattice.source]
    arcs = np.flatnonzero(posterior > floor)
    begin = lattice.state_frames()[lattice.source]
    columns = lattice.source, lattice.target, lattice.word, begin, begin + lattice.frames
    spellings = {word: spell(word) for word in np.unique(lattice.word[arcs]).tolist() if word != EPSILON}

    # A match, and whether its last token is glued to the next: to its weight and its heaviest part.
    reached: dict[int, dict[tuple[str, bool], list]] = defaultdict(dict)
    reached[0]["", True] = [1.0, 1.0, ("", 0, 0)]
    state, here = -1, []
    for chance, source, target, word, start, stop in zip(
        (posterior[arcs] / passing[arcs]).tolist(),
        *(column[arcs].tolist() for column in columns),
        strict=True,
    ):
        if source != state:
            found = reached.pop(state := source, {}).items()
            here = sorted(((weight, glued, match) for (_, glued), (weight, _, match) in found), reverse=True)
        token, there = _LINE_END if target == FINAL else spellings.get(word), reached[target]
        joined = token.text.split(" ") if token else [""]
        apart = ["", *joined] if token and not token.glued_left else joined
        for weight, glued, match in here:
            if (weight := weight * chance) <= floor:
                break
            live, ended = _extended(match, joined if glued else apart, start, stop, keywords)
            yield from (Occurrence(*each, weight) for each in ended)
            for each in live:
                entry = there.setdefault((each[0], token.glued_right if token else glued), [0.0, 0.0, each])
                entry[0] += weight
                if weight > entry[1]:
                    entry[1:] = weight, each


def overlap(first: Occurrence, second: Occurrence) -> bool:
    """Whether two occurrences share half of the shorter one, and so are the same."""
    shared = min(first.stop, second.stop) - max(first.start, second.start)
    return 2 * shared >= min(first.stop - first.start, second.stop - second.start)


def merged(found: Iterable[Occurrence]) -> list[Occurrence]:
    """Overlapping occurrences of a text as one, with the frames of the likeliest. In the order of frames."""
    totals: dict[_Match, float] = defaultdict(float)
    for text, start, stop, posterior in found:
        totals[text, start, stop] += posterior
    # No place of a text lies within another, so each list is in the order of both starts and stops.
    places: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
    kept: list[Occurrence] = []
    for match in sorted(totals, key=totals.__getitem__, reverse=True):
        new, known = Occurrence(*match, totals[match]), places[match[0]]
        near = known[
            bisect_left(known, new.start, key=itemgetter(1)) : bisect_right(
                known, new.stop, key=itemgetter(0)
            )
        ]
        if same := [number for _, _, number in near if overlap(kept[number], new)]:
            likeliest = kept[min(same)]
            kept[min(same)] = likeliest._replace(posterior=likeliest.posterior + new.posterior)
        else:
            insort(known, (new.start, new.stop, len(kept)))
            kept.append(new)
    return sorted(kept, key=lambda each: (each.start, each.text))


def occurrences(
    lattice: CompactLattice,
    scales: Scales,
    spell: Callable[[int], Spelling],
    keywords: Keywords | None = None,
    floor: float = 0.0,
) -> list[Occurrence]:
    """Where the keywords stand, as whole words; without `keywords`, where any single word does.

    spell: gives a word id's text, in which a space parts words. `EPSILON` is passed over.
    floor: a partial match is dropped once its posterior is this low.
    """
    return merged(_matches(lattice, scales, spell, keywords, floor))
