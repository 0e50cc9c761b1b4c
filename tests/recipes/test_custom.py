import re
from itertools import islice

import numpy as np
import pytest

from pyhwr import Recognizer
from pyhwr.data.directory import DataDir
from pyhwr.data.synthetic import sentences, synthetic_lines
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import write_table
from pyhwr.lm.tokens import tokenize
from pyhwr.scoring.errors import Pair, Unit, total_errors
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
    texts = [*islice(sentences(), 100), *islice(sentences(), 200, 400)]  # the transcripts are among them
    text = "\n".join(texts).translate(CYRILLIC)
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

    texts, sources = read_keyed(home / "data/test/text"), read_keyed(home / "data/sources")
    recognizer = Recognizer(home / "recognizer.hwr")
    pairs = [(texts[key], recognizer.recognize(home / "my ink" / sources[key]).text) for key in texts]
    cer = (
        100
        * total_errors((Pair(text, " ".join(read.split())) for text, read in pairs), Unit.chars).error_rate
    )
    assert re.findall(r"(\w+) +\| open \| test .* (\S+) \| +\S+ \|\n", done.stdout) == [
        ("recognizer", f"{cer:.2f}")
    ]
    assert "perplexity" in done.stdout
    lm_text = (home / "lm/train.tokens").read_text(encoding="utf-8")
    assert not [text for text in texts.values() if " ".join(tokenize(text)) in lm_text]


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


def test_features_of_any_kind_in_folds(tmp_path, monkeypatch):
    """Four frames for each character, each a noisy code of it: too few for the usual flat start."""
    monkeypatch.chdir(tmp_path)
    rng, texts = np.random.default_rng(0), list(islice(sentences(), 120))
    codes, texts = rng.normal(size=(128, 16)), {f"w{n // 20}-{n:03}": text for n, text in enumerate(texts)}
    DataDir({"text": texts, "utt2spk": {key: key[:2] for key in texts}}).write(tmp_path / "mine")
    with write_table("ark,scp:my.ark,mine/feats.scp", MATRIX) as write:
        for key, text in texts.items():
            frames = codes[np.repeat(list(text.encode()), 4)]
            write(key, frames + 0.2 * rng.normal(size=frames.shape))
    done = run_tiny("custom", "--data=mine", "--work=work", "--folds=2")
    [(lines, cer)] = re.findall(r"gmm +\| open \| test1\+test2 +\| +(\d+) \| +0 \| +(\S+)", done.stdout)
    assert lines == "120" and float(cer) < 5 and not list(tmp_path.glob("work/*.hwr"))
