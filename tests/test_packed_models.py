"""Every command that takes a model takes a packed recogniser, with its own search settings."""

import shutil
from pathlib import Path

import pytest

from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.hmm.model_file import SHIPPED, load_model
from pyhwr.ink.synthetic import synthesize

FIXTURES = Path(__file__).with_name("fixtures")
TEXT = "we should meet again"


def test_options_override_a_recognisers_settings_which_override_the_defaults(pyhwr):
    def settings(*arguments):
        return [float(line.split("=")[1]) for line in pyhwr("show-search", *arguments).out.split()]

    assert settings(FIXTURES / "version1.mdl") == [0.1, 0, 16, 8, 5000, 0]
    assert settings(FIXTURES / "version1.hwr") == [0.5, 0.25, 12, 6, 300, 0]
    assert settings(FIXTURES / "version1.hwr", "--beam=16", "--word-ins-penalty=0") == [0.5, 0, 16, 6, 300, 0]


def test_a_model_of_ones_own_may_be_called_english(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("english").mkdir()
    assert load_model("english").emission.kind == "neural"
    shutil.copy(FIXTURES / "version1.mdl", "english/final.mdl")
    assert load_model("english").emission.kind == "gaussian"


def test_the_shipped_model_serves_the_kaldi_style_commands(pyhwr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_ink_dir(Path("data"), [InkLine("w-1", "w", TEXT, synthesize(TEXT, seed=3))])
    assert pyhwr("gmm-info", "english").out == pyhwr("gmm-info", SHIPPED).out
    pyhwr("compute-ink-feats", "--model=english", "scp:data/ink.scp", "ark:feats")

    pyhwr("gmm-align", "english", "ark:feats", "data/text", "ark:ali")
    assert pyhwr("ali-to-ctm", "english", "ark:ali", "-").out.split()[4::5] == TEXT.split()
    pyhwr("plot", "--model=english", "--show=alignment", "--text=ark:data/text", "scp:data/ink.scp", "a.png")

    pyhwr("mkgraph", "--lm=english", "english", "graph")
    kaldis = ["--allow-partial=true", "--word-symbol-table=graph/words.txt"]
    assert (
        f"w-1 {TEXT}" in pyhwr("gmm-latgen-faster", *kaldis, "english", "graph", "ark:feats", "ark:lat").err
    )
    Path("conf").write_text(pyhwr("show-search", "english").out)
    pyhwr("gmm-compute-likes", "english", "ark:feats", "ark:likes")
    pyhwr("latgen-faster-mapped", "--config=conf", "english", "graph", "ark:likes", "ark:mapped")
    assert Path("lat").read_bytes() == Path("mapped").read_bytes()
    read = pyhwr(
        "lattice-to-text", "--word-symbol-table=graph/words.txt", "--acoustic-scale=1", "ark:lat", "-"
    )
    assert read.out == f"w-1 {TEXT}\n"


@pytest.mark.parametrize("lm", [[], ["--lm=english"]])
def test_a_character_lm_needs_an_arpa_model_of_words(pyhwr, tmp_path, lm):
    assert "ARPA" in pyhwr("mkgraph", *lm, "--speller=x", "english", tmp_path, ok=False).err
