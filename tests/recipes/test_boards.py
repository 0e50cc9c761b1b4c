"""The boards recipe, on synthetic ink."""

from itertools import islice

import numpy as np
import pytest

from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.data.synthetic import sentences
from pyhwr.ink.synthetic import Hand, synthesize
from pyhwr.scoring.figures import read_figures
from pyhwr.writers.embedding import load_writer_model
from tests.recipes.shell import run_tiny

SETS = {
    "tablet": ("train_lines", "train_words", "valid_lines", "test_lines"),
    "notes": ("vietnamese_train", "notebooks_train", "formulas_train", "notebooks_valid"),
}


@pytest.mark.recipes
def test_the_recipe_trains_tunes_and_reports(tmp_path, tiny_corpus):
    pytest.importorskip("torch")
    rng, texts = np.random.default_rng(0), list(islice(sentences(), 14))
    hands = {writer: Hand.random(rng) for writer in ("u1", "u2")}
    lines = [
        InkLine(f"{writer}-{n:02}", writer, text, synthesize(text, hand, n))
        for writer, hand in hands.items()
        for n, text in enumerate(texts)
    ]
    for folder, names in SETS.items():
        for name in names:
            (tmp_path / folder / name).mkdir(parents=True)
            write_ink_dir(tmp_path / folder / name, lines)
    work, data = tmp_path / "my work", [part for name in SETS for part in (f"--{name}", tmp_path / name)]
    run_tiny("boards", "--corpus", tiny_corpus, *data, "--work", work)
    found = {each.key: float(each.value) for each in read_figures(work / "results.tsv")}
    assert len(found) == 12 and 0 <= found["embedding", "boards", "test_lines", "EER"] < 50
    assert np.linalg.norm(load_writer_model(work / "writers.hwr").vector(lines[0].ink)[0]) == pytest.approx(1)
