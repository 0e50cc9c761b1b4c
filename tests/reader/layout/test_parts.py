"""The parts of layout that need no trained model, each against a plain statement of its job."""

from itertools import product

import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import synthesize
from pyhwr.reader.layout import graph
from pyhwr.reader.layout.copies import find_copies
from pyhwr.reader.layout.corrections import settled_line
from pyhwr.reader.layout.formulas import best_runs
from pyhwr.reader.layout.grouping import Strokes, cluster, left_to_right
from pyhwr.reader.layout.kinds import Kind
from pyhwr.reader.layout.network import Scores
from pyhwr.reader.layout.order import reading_order
from pyhwr.reader.layout.shapes import measure
from pyhwr.reader.layout.tables import find_tables
from pyhwr.reader.layout.thresholds import Thresholds

LINE = synthesize("nine quiet sailors jump in", seed=1).strokes
HEIGHT = 100.0  # of an x


def shapes_of(strokes):
    return measure(Ink.from_strokes(strokes))


def same_group(groups):
    return groups[:, None] == groups


@pytest.mark.parametrize("seed", range(5))
def test_with_only_positive_links_the_clusters_are_the_connected_components(seed):
    rng = np.random.default_rng(seed)
    pairs, odds = rng.integers(60, size=(2, 45)), rng.uniform(0.1, 9, 45)
    components = connected_components(coo_matrix((odds, pairs), (60, 60)), directed=False)[1]
    assert (same_group(cluster(60, pairs, odds)) == same_group(components)).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_few_wrong_links_do_not_join_clusters(seed):
    rng = np.random.default_rng(seed)
    truth, pairs = rng.integers(4, size=80), rng.integers(80, size=(2, 2000))
    odds = np.where(truth[pairs[0]] == truth[pairs[1]], 5.0, -5.0)
    odds[:40] = -0.3 * odds[:40]
    assert (same_group(cluster(80, pairs, odds)) == same_group(truth)).all()


def test_tiles_find_the_neighbours_that_a_full_search_finds(monkeypatch):
    shapes = shapes_of(
        [np.add(s, [3000 * column, -300 * row]) for column in range(3) for row in range(24) for s in LINE]
    )
    assert len(shapes.path) > 1.5 * graph._CANDIDATES
    tiled = graph.find_neighbours(shapes)
    monkeypatch.setattr(graph, "_CANDIDATES", 10**6)
    assert (tiled == graph.find_neighbours(shapes)).mean() > 0.98


def test_features_depend_on_neither_units_nor_sampling():
    doubled = [
        np.column_stack([np.interp(np.arange(0, len(s) - 0.9, 0.5), range(len(s)), a) for a in s.T])
        for s in LINE
    ]
    plain, other = (graph.build_graph(shapes_of(s)) for s in (LINE, [s * 1e-3 + 77 for s in doubled]))
    assert (plain.neighbours == other.neighbours).all()
    np.testing.assert_allclose(plain.edges, other.edges, atol=1e-3)
    np.testing.assert_allclose(plain.nodes, other.nodes, atol=1e-3)


def test_a_sensors_spikes_are_ignored():
    spiked = [np.insert(LINE[0], [9, 9], [[9e3, 9e3], [9.1e3, 9e3]], axis=0), *LINE[1:]]
    np.testing.assert_allclose(shapes_of(spiked).path, shapes_of(LINE).path)


@pytest.mark.parametrize("seed", range(8))
def test_words_in_any_order_of_writing_go_from_left_to_right(seed):
    words = [
        [np.add(s, [900 * n, 0]) for s in synthesize(w, seed=n).strokes]
        for n, w in enumerate(["it", "was", "his", "hat"])
    ]
    numbered = [
        (n, stroke) for n in np.random.default_rng(seed).permutation(4) for stroke in enumerate(words[n])
    ]
    order = left_to_right(np.arange(len(numbered)), shapes_of([xy for _, (_, xy) in numbered]))
    places = [(numbered[index][0], numbered[index][1][0]) for index in order]
    assert places == sorted(places)


@pytest.mark.parametrize(("shift", "is_copy"), [(0, True), (0.3, True), (3, False)])
def test_ink_on_its_own_copy(shift, is_copy):
    shapes = shapes_of(LINE + [stroke + shift * HEIGHT for stroke in LINE])
    copies = find_copies(shapes, graph.find_neighbours(shapes))
    assert copies.tolist() == [False] * len(LINE) + [is_copy] * len(LINE)


def test_equal_letters_in_a_row_are_no_copies():
    shapes = shapes_of([np.array([[x + 0.4, 2], [x, 0]]) for x in np.arange(0, 4, 0.5)])
    assert not find_copies(shapes, graph.find_neighbours(shapes)).any()


def test_a_grid_is_a_table_and_two_boxes_are_none():
    writing = np.array([[5, -2], [15, -2], [5, -7], [15, -7]])

    def tables(*strokes):
        ends = np.linspace(0, 1, 10)[:, None]
        return find_tables(
            np.array([np.add(a, ends * np.subtract(b, a)) for a, b in strokes]), writing, 1.0, Thresholds()
        )

    (table,) = tables([(0, -5), (20, -5.4)], [(10, 0), (10.3, -10)])
    assert table.cells(writing).tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert not tables([(0, -5), (20, -5)], [(0, 0), (0, -10)], [(20, 0), (20, -10)])


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param([(10, 30, 9), (0, 18, 6), (0, 18, 3), (22, 40, 6), (22, 40, 3), (0, 40, 0)], id="title"),
        pytest.param([(0, 18, 20), (0, 18, 3), (22, 40, 20), (22, 40, 3)], id="a break in both columns"),
        pytest.param([(30, 40, 9), (0, 10, 6), (0, 40, 3), (0, 9, 0), (30, 40, -3)], id="a letter"),
        pytest.param([(0, 18, 9), (0, 18, 6), (22, 40, 9), (22, 40, 6), (0, 10, -5)], id="a short end"),
    ],
)
def test_reading_order(lines):
    shuffled = np.random.default_rng(0).permutation(len(lines))
    boxes = np.array([[left, y - 0.5, right, y + 0.5] for left, right, y in lines])[shuffled]
    order = reading_order(boxes, list(boxes.reshape(-1, 2, 2)), 1.0, Thresholds())
    assert shuffled[order].tolist() == list(range(len(lines)))


@pytest.mark.parametrize("seed", range(10))
def test_the_runs_of_a_formula_are_the_best_of_all_choices(seed):
    rng = np.random.default_rng(seed)
    odds, costs = rng.normal(0, 3, 9), rng.uniform(0, 4, 8)
    best = max(product([0, 1], repeat=9), key=lambda chosen: odds @ chosen - costs @ np.abs(np.diff(chosen)))
    assert best_runs(odds, costs).tolist() == list(map(bool, best))


@pytest.mark.parametrize(("level", "kept"), [(-0.1, True), (0.5, False)])
def test_what_looks_struck_out_is_kept_if_the_stroke_runs_under_it(level, kept):
    xy = np.concatenate(LINE)
    base, count = np.percentile(xy[:, 1], 12), len(LINE) + 1
    shapes = shapes_of([*LINE, [[x, base + level * HEIGHT] for x in (xy[:, 0].min(), xy[:, 0].max())]])
    kinds = np.array([Kind.struck_out] * len(LINE) + [Kind.strike_through])
    log_probs = np.where(np.arange(len(Kind)) == kinds[:, None], 0, -9.0)
    scores = Scores(log_probs, np.zeros((count, 5)), np.zeros(count), np.zeros((count, 1)))
    page = Strokes(shapes, graph.find_neighbours(shapes), scores, kinds, 1.0, Thresholds())
    assert (settled_line(page, np.arange(count)) is not None) == kept
    assert kinds[-1] == (Kind.rule if kept else Kind.strike_through)
