"""The stroke classifier's recipe, on synthetic ink in the layout of its three corpora."""

import gzip
import json

import numpy as np
import pytest

from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.ink.synthetic import printed_character, synthesize
from pyhwr.reader.layout.graph import StrokeGraph
from pyhwr.reader.layout.kinds import Kind
from pyhwr.reader.layout.model import load_layout_model
from pyhwr.reader.layout.network import classify
from tests.recipes.note_corpora import prepared_notes
from tests.recipes.shell import run_tiny


def write_tablet(folder):
    rng = np.random.default_rng(0)
    texts = {"lines": ["we should meet", "it is late"], "words": ["hello", "again"], "characters": "AB12.)"}
    for part in ("train", "valid", "test"):
        for name, samples in texts.items():
            inks = [printed_character(t, rng) if name == "characters" else synthesize(t) for t in samples]
            lines = [
                InkLine(f"u1-{n}", "u1", *sample) for n, sample in enumerate(zip(samples, inks, strict=True))
            ]
            (folder / f"{part}_{name}").mkdir(parents=True)
            write_ink_dir(folder / f"{part}_{name}", lines)
    return folder


def write_drawings(folder):
    word = [(stroke * [1, -1]).tolist() for stroke in synthesize("start").strokes]
    frame = [[-100, -300], [-100, 100], [700, 100], [700, -300], [-100, -300]]
    flowchart = {
        "strokes": [*word, frame],
        "kinds": ["text"] * len(word) + ["process"],
        "texts": [{"strokes": list(range(len(word)))}],
    }
    files = {
        "pages_flowcharts_nantes": [flowchart | {"writer": f"writer{n}"} for n in (1, 26, 31)],
        "drawings_quickdraw": [{"strokes": [frame, [[-100, -300], [300, -500], [700, -300]]]}] * 2,
    }
    folder.mkdir()
    for name, records in files.items():
        (folder / f"{name}.jsonl.gz").write_bytes(gzip.compress("\n".join(map(json.dumps, records)).encode()))
    return folder


@pytest.mark.recipes
@pytest.mark.parametrize("with_notes", [False, True])
def test_the_recipe_trains_a_model_that_numpy_runs_alike(tmp_path, tiny_corpus, with_notes):
    pytest.importorskip("torch")
    tablet, drawings = write_tablet(tmp_path / "tablet"), write_drawings(tmp_path / "my drawings")
    work = tmp_path / "work"
    more = ["--notes", prepared_notes(tmp_path), "--notebooks", tmp_path / "notebooks"] if with_notes else []
    out = run_tiny(
        "layout", "--corpus", tiny_corpus, "--tablet", tablet, "--drawings", drawings, "--work", work, *more
    ).stdout
    assert "flowcharts (report)" in out and "| whole pages |" in out
    assert ("fractions, roots and sums" in out) == ("headings are true" in out) == with_notes

    pages, weights = dict(np.load(work / "layout_valid.npz")), load_layout_model(work / "layout.hwr").weights
    wrong = []
    for page in np.split(np.arange(len(pages["kinds"])), pages["sizes"].cumsum()[:-1]):
        nodes, edges = (pages[name][page].astype(np.float32) for name in ("nodes", "edges"))
        scores = classify(StrokeGraph(nodes, pages["neighbours"][page], edges), weights)
        known = pages["links"][page] >= 0
        wrong += ((scores.links > 0) != pages["links"][page])[known].tolist()
        assert scores.kinds.shape == (len(page), len(Kind))
    by_torch = float(out.rpartition(", links ")[2].partition("%")[0])
    assert 100 * np.mean(wrong) == pytest.approx(by_torch, abs=0.2)
