from pathlib import Path

import pytest

from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import synthesize


def test_words_get_the_times_of_their_ink(pyhwr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ink = synthesize("we meet")
    slow = Ink(ink.xy, ink.starts, 3 * ink.time)
    inks = {"a": ink, "b": slow, "c": Ink(ink.xy, ink.starts)}
    write_ink_dir(Path(), (InkLine(key, key, "we meet", each) for key, each in inks.items()))
    pyhwr("compute-ink-feats", "--frontend=untimed", "scp:ink.scp", "ark:feats.ark")
    pyhwr("gmm-init-mono", "ark:feats.ark", "text", "0.mdl")
    pyhwr("gmm-align", "0.mdl", "ark:feats.ark", "text", "ark:ali.ark")
    outcome = pyhwr("ali-to-ctm", "0.mdl", "ark:ali.ark", "-")
    ends = {row[0]: float(row[2]) + float(row[3]) for row in map(str.split, outcome.out.splitlines())}
    duration = ink.time.max() - ink.time.min()
    assert [ends["a"], ends["b"]] == pytest.approx([duration, 3 * duration], rel=0.02)
    assert ends["c"] == int(pyhwr("feat-to-len", "ark:feats.ark", "ark,t:-").out.split()[-1])
    assert "1 lines, such as c, have no ink with times" in outcome.err
