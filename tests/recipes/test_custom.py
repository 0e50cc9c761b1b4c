from itertools import islice

import pytest

from pyhwr.data.synthetic import sentences, synthetic_lines
from tests.recipes.shell import ROOT, run

# Any left-to-right alphabet must do, so the synthetic writers' letters get Cyrillic names.
CYRILLIC = str.maketrans("abcdefghijklmnopqrstuvwxyz", "абцдефгхийклмнопярстужвьыз")


@pytest.fixture(scope="module")
def corpus_and_text(tmp_path_factory):
    """A folder with `my ink` in it, and the text of `unseen.csv`."""
    home, rows = tmp_path_factory.mktemp("custom"), []
    folder = home / "my ink"
    folder.mkdir()
    for number, line in enumerate(synthetic_lines(list(islice(sentences(), 101)))):
        points = [f"{stroke:g},{x},{y}" for stroke, x, y, *_ in line.ink.to_matrix()]
        (folder / f"{number}.csv").write_text("\n".join(["stroke,x,y", *points]))
        rows.append([f"{number}.csv", line.text.translate(CYRILLIC), line.writer])
    unseen, text, _ = rows.pop()
    (folder / unseen).rename(home / "unseen.csv")
    table = "\n".join(map("\t".join, [["file", "text", "writer"], *rows]))
    (folder / "transcripts.tsv").write_text(table, encoding="utf-16")
    return home, text


@pytest.mark.parametrize("network", [[], ["--epochs=2", "--from-english=true"]], ids=["gaussians", "network"])
def test_a_folder_of_ink_becomes_a_recogniser(corpus_and_text, pyhwr, network):
    if network:
        pytest.importorskip("torch")
    home, text = corpus_and_text
    options = ["--ink", "my ink", "--work", "my work", "--num-gauss", "1", "--nj", "1", *network]
    done = run(ROOT / "recipes/custom/run.sh", *options, cwd=home)
    # Two epochs cannot teach another alphabet.
    assert ("nnet" in done.stdout) == ("the Gaussians are packed" in done.stderr) == bool(network)
    read = pyhwr("recognize", "--model", home / "my work/recognizer.hwr", home / "unseen.csv").out
    assert len(set(read.split()) & set(text.split())) >= len(text.split()) - 1
