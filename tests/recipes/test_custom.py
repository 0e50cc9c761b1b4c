from itertools import islice

import pytest

from pyhwr.data.synthetic import sentences, synthetic_lines
from tests.recipes.corpus import write_csv, write_ink_folder
from tests.recipes.shell import run_tiny

pytestmark = pytest.mark.recipes

# Any left-to-right alphabet must do, so the synthetic writers' letters get Cyrillic names.
CYRILLIC = str.maketrans("abcdefghijklmnopqrstuvwxyz", "абцдефгхийклмнопярстужвьыз")
UNSEEN = list(synthetic_lines(list(islice(sentences(), 101))))[-1]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """The work folder, which holds the inputs too: `my ink`, `text/a.txt` and `unseen.csv`."""
    home = tmp_path_factory.mktemp("custom")
    write_ink_folder(home / "my ink", 100, CYRILLIC, "utf-16")
    write_csv(home / "unseen.csv", UNSEEN.ink)
    (home / "text").mkdir()
    text = "\n".join(islice(sentences(), 200, 400)).translate(CYRILLIC)
    (home / "text/a.txt").write_text(text, encoding="utf-8")
    return home


def custom(home, *options):
    return run_tiny("custom", "--ink", "my ink", "--work", ".", *options, cwd=home)


@pytest.mark.parametrize(
    "options", [["--text=text"], ["--epochs=2", "--from-english=true"]], ids=["gaussians", "network"]
)
def test_a_folder_of_ink_becomes_a_recogniser(home, pyhwr, options):
    if network := "--epochs=2" in options:
        pytest.importorskip("torch")
    done = custom(home, *options)
    # Two epochs cannot teach another alphabet.
    assert ("nnet" in done.stdout) == ("the Gaussians are packed" in done.stderr) == network
    read = pyhwr("recognize", "--model", home / "recognizer.hwr", home / "unseen.csv").out
    words = UNSEEN.text.translate(CYRILLIC).split()
    assert len(set(read.split()) & set(words)) >= len(words) - 1


def test_new_text_and_new_ink_in_the_work_folder_are_noticed(home):
    options = ["--text=text/a.txt", "--stop-stage=4"]
    custom(home, *options)
    with (home / "text/a.txt").open("a", encoding="utf-8") as text:
        text.write("\nзебра\n")
    assert "gmm: up to date" in custom(home, *options).stderr
    assert "зебра" in (home / "graph/words.txt").read_text(encoding="utf-8")

    write_csv(home / "my ink/new.csv", UNSEEN.ink)
    (home / "my ink/new.txt").write_text("new")
    assert "out of date" in custom(home, "--stop-stage=0").stderr
    assert "new.csv" in (home / "data/sources").read_text()
