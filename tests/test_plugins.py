"""Installs the package in tests/plugin, and reads, trains and decodes with it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pyhwr.base import plugins
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.synthetic import synthesize


def forget_plugins():
    plugins._entry_points.cache_clear()
    plugins.all_that_load.cache_clear()
    sys.modules.pop("pyhwr_example", None)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    offline = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    package = Path(__file__).parent / "plugin"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", folder, package], check=True
    )
    return folder


@pytest.fixture
def installed(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(site)
    forget_plugins()
    yield
    forget_plugins()


def write_dots(path, text):
    points = synthesize(text, seed=3).to_matrix()
    strokes = [points[points[:, 0] == number, 1:3] for number in np.unique(points[:, 0])]
    Path(path).write_text("DOTS\n" + "".join(" ".join(map(str, s.ravel())) + "\n" for s in strokes))


def test_an_ink_format_is_read_and_its_damage_is_named(installed, pyhwr):
    write_dots("note", "we should meet again")
    assert pyhwr("recognize", "note").out == "we should meet again\n"
    Path("cut").write_text("DOTS\n1 2 3\n")
    assert "cut: is a damaged" in pyhwr("copy-ink", "cut", "cut.json", ok=False).err


def test_a_model_is_trained_and_decoded_and_names_a_missing_plug_in(installed, site, pyhwr):
    pyhwr("make-synthetic-data", "--train-lines=40", "--test-lines=6", ".")
    for name in ("train", "test"):
        pyhwr("compute-ink-feats", "--frontend=untimed+bend", f"scp:{name}/ink.scp", f"ark:{name}.ark")
    pyhwr("compute-ink-feats", "--frontend=untimed", "scp:test/ink.scp", "ark:plain.ark")
    assert int(pyhwr("feat-to-dim", "ark:test.ark", "-").out) == 1 + int(
        pyhwr("feat-to-dim", "ark:plain.ark", "-").out
    )
    pyhwr("gmm-init-mono", "--emission=laplace", "ark:train.ark", "train/text", "0.mdl")
    for n in range(6):
        pyhwr("gmm-acc-stats", f"{n}.mdl", "ark:train.ark", "train/text", "acc")
        pyhwr("gmm-est", f"--states-per-frame={0.48 * (n in (2, 3))}", f"{n}.mdl", "acc", f"{n + 1}.mdl")
    assert "emission model laplace" in pyhwr("gmm-info", "6.mdl").out
    pyhwr("tokenize", "lm_text.txt", "tokens")
    pyhwr("lm-train", "--order=2", "tokens", "lm.arpa")
    pyhwr("mkgraph", "--lm=lm.arpa", "6.mdl", "graph")
    pyhwr("gmm-latgen-faster", "6.mdl", "graph", "ark:test.ark", "ark:lat")
    pyhwr("lattice-to-text", "--word-symbol-table=graph/words.txt", "ark:lat", "read")
    assert float(pyhwr("compute-wer", "--unit=chars", "test/text", "read").out.split()[1]) < 25

    pyhwr("gmm-init-mono", "ark:train.ark", "train/text", "gaussian.mdl")
    sys.path.remove(str(site))
    forget_plugins()
    for model, needs in (("6.mdl", "emission model 'laplace'"), ("gaussian.mdl", "front end 'bend'")):
        assert f"{model}: the {needs} needs a plug-in" in pyhwr("gmm-info", model, ok=False).err


def test_a_broken_plug_in_is_named_and_stops_nothing_else(installed, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "pyhwr_example", None)
    Path("a.json").write_text(json.dumps([[[0, 0], [1, 1], [2, 0]]]))
    assert read_ink("a.json").pages[0].ink.num_strokes == 1
    assert "remove the package pyhwr-example" in caplog.text
