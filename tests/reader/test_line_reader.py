"""A word's alternatives, and the memory of lines."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.files.read import from_arrays
from pyhwr.ink.ink import Ink
from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice, Scales
from pyhwr.reader import line_reader
from pyhwr.reader.describe import word_lattices
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.line_reader import LineMemory
from tests.lattice.examples import all_paths
from tests.reader.test_pages import flat, paragraph


def three_words(rng):
    """Two histories at each border, gaps at frames 10 and 21, and one word that runs over the first gap."""
    times, arcs = [0, 10, 10, 11, 11, 21, 21, 22, 22, 32], [(0, 5, 9), (9, FINAL, EPSILON)]
    for step, (sources, targets) in enumerate(pairwise([[0], [1, 2], [3, 4], [5, 6], [7, 8], [9]])):
        arcs += product(sources, targets, [EPSILON] if step % 2 else rng.choice(4, 2, False) + 1)
    source, target, word = np.array(sorted(arcs), np.int32).T
    frames = np.take(times, target) - np.take(times, source)
    return CompactLattice(source, target, word, *rng.uniform(0, 2, (2, len(arcs))), frames.astype(np.int32))


def chances(lattice, key):
    found = defaultdict(float)
    for path in map(list, all_paths(lattice)):
        found[key(tuple(lattice.words_on(path)))] += np.exp(-Scales().costs(lattice)[path].sum())
    return found


@pytest.mark.parametrize("seed", range(3))
def test_each_words_rivals_have_the_posteriors_that_all_paths_give(seed):
    lattice = three_words(np.random.default_rng(seed))
    parts = list(word_lattices(lattice, Scales(), [(9, 12), (20, 23)]))
    assert len(parts) == 3
    for place, part in enumerate(parts):
        wanted = chances(
            lattice, lambda w, place=place: (w[place - 3],) if len(w) == 3 or place == 2 else None
        )
        total = sum(wanted.values())
        assert chances(part, tuple) == pytest.approx({key: p / total for key, p in wanted.items() if key})


@pytest.fixture(scope="module")
def plain():
    return DocumentReader()


@pytest.fixture
def remembering(plain, monkeypatch):
    """A reader with a memory, and the lines that it has really read."""
    calls, score_line = [], line_reader.score_line
    monkeypatch.setattr(
        line_reader, "score_line", lambda ink, *rest: calls.append(ink) or score_line(ink, *rest)
    )
    reader = plain.for_writer(None)
    reader.lines = replace(reader.lines, memory=LineMemory())
    return reader, calls


def test_only_changed_lines_are_read_again_and_the_result_is_the_same(plain, remembering):
    (reader, calls), lines = remembering, paragraph()
    reader.read(from_arrays(flat(*lines), "up"), "ink")
    calls.clear()
    del lines[0][0]  # every later stroke gets another number
    result = reader.read(document := from_arrays(flat(*lines), "up"), "ink")
    assert [ink.num_strokes for ink in calls] == [len(flat(lines[0]))]
    assert result == plain.read(document, "ink")
    words = [word for line in result.lines for word in line.words]
    assert any(word.alternatives for word in words)
    assert all(len({word.text, *word.alternatives}) == 1 + len(word.alternatives) <= 5 for word in words)


def test_another_model_does_not_get_the_first_ones_readings(remembering):
    (reader, calls), ink = remembering, Ink.from_strokes(paragraph()[0][0])
    topology = reader.lines.model.topology
    other = replace(reader.lines.model, topology=replace(topology, loop_prob=0.9 * topology.loop_prob))
    for model in (reader.lines.model, other, other):
        replace(reader.lines, model=model).read(ink)
    assert len(calls) == 2


def test_a_refusal_is_remembered_too(remembering):
    reader, calls = remembering
    for _ in range(2):
        with pytest.raises(InputError):
            reader.lines.read(Ink.from_strokes([]))
    assert len(calls) == 1


def test_the_memory_forgets_what_was_used_longest_ago():
    memory, worked_out = LineMemory(most_bytes=250_000), []
    for name in "abacab":
        memory.recall(name, [], lambda name=name: worked_out.append(name) or np.zeros(100_000, np.uint8))
    assert "".join(worked_out) == "abcb"
