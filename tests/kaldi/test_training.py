"""Kaldi trains from scratch on what prepare-kaldi writes, and we score its decode."""

import os
import re
import subprocess
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from pyhwr.data.archive import write_archive
from pyhwr.data.directory import DataDir
from pyhwr.data.synthetic import sentences
from pyhwr.formats.keyed import read_keyed
from tests.recipes.shell import ENVIRONMENT, ROOT

# The programs that Kaldi's train_mono.sh and mkgraph.sh rest on, for a single pass.
PROGRAMS = r"""
feats="ark:apply-cmvn --utt2spk=ark:k/data/utt2spk scp:k/data/cmvn.scp scp:k/data/feats.scp ark:- |"
gmm-init-mono --shared-phones=k/lang/phones/sets.int "--train-feats=$feats" k/lang/topo 9 0.mdl tree
pyhwr sym2int -f 2- k/lang/words.txt k/data/text | compile-train-graphs tree 0.mdl k/lang/L.fst ark:- ark:- |
  align-equal-compiled ark:- "$feats" ark:- | gmm-acc-stats-ali 0.mdl "$feats" ark:- 0.acc
gmm-est --min-gaussian-occupancy=3 0.mdl 0.acc final.mdl
mkdir -p graph decode && cp k/lang/words.txt graph
compile-graph --read-disambig-syms=k/lang/phones/disambig.int --self-loop-scale=0.1 tree final.mdl \
  k/lang/L_disambig.fst k/lang/G.fst graph/HCLG.fst
gmm-latgen-faster final.mdl graph/HCLG.fst "$feats" "ark:|gzip -c >decode/lat.1.gz"
"""
SCRIPTS = r"""
ln -s "$1/steps" "$1/utils" . && echo 'export PATH=$PWD/utils:$PATH LC_ALL=C' >path.sh && . ./path.sh
utils/validate_lang.pl k/lang
steps/train_mono.sh --nj 1 --num-iters 3 k/data k/lang mono
utils/mkgraph.sh k/lang mono graph
test -s graph/HCLG.fst
"""


@pytest.fixture
def corpus_with_lm(pyhwr, tmp_path, monkeypatch):
    """Four frames for each character, each a noisy code of it. The last column is constant."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    lines = [*islice(sentences(), 30), '"Café" (well-read)!']
    texts, codes = {f"w{n // 10}-{n:02}": line for n, line in enumerate(lines)}, rng.normal(size=(256, 8))
    frames = {key: codes[np.repeat(list(text.encode("latin-1")), 4)] for key, text in texts.items()}
    noisy = ((key, np.pad(f + rng.normal(0, 0.1, f.shape), ((0, 0), (0, 1)))) for key, f in frames.items())
    tables = {"text": texts, "utt2spk": {key: key[:2] for key in texts}}
    DataDir(tables | {"feats.scp": write_archive(Path("feats.ark"), noisy)}).write(Path("data"))
    Path("lm.txt").write_text("\n".join([*lines, "a žena"]), encoding="utf-8")
    pyhwr("tokenize", "lm.txt", "tokens")
    pyhwr("lm-train", "--order=2", "tokens", "lm.arpa")


@pytest.fixture
def shell(kaldi, pyhwr, corpus_with_lm, monkeypatch):
    monkeypatch.setenv("PATH", os.pathsep.join([str(kaldi), ENVIRONMENT["PYHWR_BIN"], os.environ["PATH"]]))
    said = pyhwr("prepare-kaldi", "--lm=lm.arpa", "data", "k").err
    assert "žena" in said and "constant columns [9]" in said

    def run(script, *arguments):
        command = ["bash", "-eo", "pipefail", "-c", script, "-", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT | dict(os.environ))
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_kaldis_programs_learn_the_corpus(shell):
    shell(PROGRAMS)
    scores = shell('"$1" --graph graph data decode', ROOT / "steps/score.sh")
    assert float(re.search(r"%WER (\S+)", scores)[1]) < 5
    assert read_keyed("decode/hyp.txt")["w3-30"] == '"Café" (well-read)!'


def test_kaldis_scripts_run_unchanged(request):
    if not (scripts := os.environ.get("PYHWR_KALDI_SCRIPTS")):
        pytest.skip("set PYHWR_KALDI_SCRIPTS to the folder egs/wsj/s5 of a checkout of Kaldi")
    assert "--> SUCCESS" in request.getfixturevalue("shell")(SCRIPTS, scripts)


def test_without_kaldi_nothing_is_written(pyhwr, corpus_with_lm, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "arpa2fst is not on the PATH" in pyhwr("prepare-kaldi", "--lm=lm.arpa", "data", "k", ok=False).err
    assert not Path("k").exists()
