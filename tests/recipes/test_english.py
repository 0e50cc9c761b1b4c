"""The English recipe on tiny synthetic corpora, starting from the shipped model."""

import lzma
import math
import re
import sys

import pytest

from pyhwr import Recognizer
from pyhwr.ink.synthetic import synthesize
from pyhwr.reader.bundle import load_bundle
from pyhwr.scoring.figures import read_figures
from tests.data.unipen_files import make_release
from tests.recipes.note_corpora import write_note_corpora
from tests.recipes.shell import ROOT, run, run_tiny

pytestmark = pytest.mark.recipes


def test_it_builds_a_recogniser_in_rounds_that_resume(tiny_corpus, tiny_text, tiny_neural_lm, tmp_path):
    (modern := tmp_path / "modern text").mkdir()
    (modern / "notes.txt.xz").write_bytes(lzma.compress("We should meet again at the café.\n".encode() * 700))
    work, unipen = tmp_path / "my work", make_release(tmp_path / "unipen")
    options = ["--corpus", tiny_corpus, "--unipen", unipen, "--text", tiny_text, "--modern-text", modern]
    options += ["--shares=1 0.35 0.2 0.2", *write_note_corpora(tmp_path / "note ink")]
    run_tiny("english", *options, "--work", work, "--stop-stage=3")
    second = run_tiny(
        "english", *options, "--work", work, "--epochs=1 1", "--test=true", "--neural-lm", tiny_neural_lm
    )
    assert "round1: up to date" in second.stderr and "round2: running" in second.stderr
    assert re.search(r"search_known +\| valid1", second.stdout)  # from fitting the keyword weights

    found = {
        each.key: float(each.value) for path in work.glob("results/**/*.tsv") for each in read_figures(path)
    }
    assert found["english", "alone", "valid2", "CER"] < 25 and found["english", "pages", "valid2", "CER"] < 25
    assert ("english", "alone", "test_words", "exact") in found
    assert ("english+neural", "some_pages", "valid2", "WER") in found
    assert found["lattices", "search_known", "valid2", "mean average precision"] > 50
    tuning = work / "english.hwr", tiny_neural_lm, work / "data/iamondb/valid1"
    heading, *rows = run(sys.executable, ROOT / "local/english/tune_neural.py", *tuning).stdout.splitlines()
    assert heading.split("\t")[3:] == ["errors left in valid1"]
    ranked = [tuple(map(float, row.split("\t"))) for row in rows]
    assert len({row[:3] for row in ranked}) == 10 and [row[3] for row in ranked] == sorted(
        r[3] for r in ranked
    )
    assert 0 < ranked[0][3] < math.inf
    profiles = (
        ROOT / "local/english/evaluate_profiles.py",
        work / "english.hwr",
        tuning[2],
        tmp_path / "gains",
    )
    assert "english+profile" in run(sys.executable, *profiles, "--samples=2").stdout
    bundle = load_bundle(work / "english.hwr")
    assert bundle.calibration and bundle.model.frontend.any_ink and "<" in bundle.model.topology.characters
    assert [pack.code for pack in bundle.packs] == ["en", "de", "vi"] and bundle.model.frontend.marks
    assert "café" in bundle.packs[0].models().words.words and "über" in bundle.packs[1].models().words.words
    assert {"→", "à", "À"} <= {*bundle.model.topology.characters}
    assert found["english", "alone", "notebooks_valid", "CER"] < 25
    assert ("english", "alone", "vietnamese_test", "CER") in found
    assert found["english", "prose", "english_notes", "CER"] < 25
    assert bundle.background.fingerprint == load_bundle().background.fingerprint
    strokes = synthesize("we should meet again", seed=3).strokes
    assert Recognizer(work / "english.hwr").recognize(strokes, "up").text == "we should meet again"
    fitted, shipped = bundle.tuning.keyword_weights, load_bundle().tuning.keyword_weights
    assert fitted.keys() == shipped.keys() and fitted != shipped
