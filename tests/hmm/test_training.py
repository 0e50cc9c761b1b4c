import re

import numpy as np
import pytest

from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import write_keyed
from pyhwr.formats.tables import write_table
from pyhwr.hmm.model_file import load_model

LENGTHS = {"h": 8, "e": 8, "l": 20, "o": 12, " ": 6, "!": 8}


def line(text, rng):
    """Each character has its own level; the second feature rises through it, and the third is constant."""
    parts = [
        np.column_stack([[[*LENGTHS].index(c)] * LENGTHS[c], np.linspace(0, 1, LENGTHS[c])]) for c in text
    ]
    clean = np.concatenate(parts)
    return np.column_stack([clean + rng.normal(0, 0.05, clean.shape), np.ones(len(clean))]).astype(np.float32)


@pytest.fixture
def folder(tmp_path, monkeypatch, pyhwr):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    texts = {f"u{n:02}": " ".join("".join(rng.choice([*"helo"], 3)) for _ in range(2)) for n in range(30)}
    texts |= {"known": "hello he", "once": "he!"}
    matrices = {key: line(text, rng) for key, text in texts.items()}
    bad = {"short": line("hello", rng)[:5], "nan": line("he", rng) * np.nan, "untold": line("he", rng)}
    write_keyed("text", texts | {"short": "hello", "nan": "he"})
    shards = [*matrices.items()][:10], [*(matrices | bad).items()][10:]
    for name, entries in {
        "all": shards[0] + shards[1],
        "one": shards[0],
        "two": shards[1],
        "bad": bad.items(),
    }.items():
        with write_table(f"ark:{name}.ark", MATRIX) as write:
            for key, matrix in entries:
                write(key, matrix)
    pyhwr("gmm-init-mono", "--num-states=3", "ark:all.ark", "text", "m.mdl")
    return tmp_path


def test_training_climbs_fits_state_counts_and_aligns(folder, pyhwr):
    likelihoods = []
    for option in ["--gaussians=1"] * 4 + ["--states-per-frame=0.5"] + ["--gaussians=2"] * 3:
        log = pyhwr("gmm-acc-stats", "m.mdl", "ark:all.ark", "text", "s.acc").err
        update = pyhwr("gmm-est", option, "m.mdl", "s.acc", "next.mdl").err
        (folder / "next.mdl").replace("m.mdl")
        likelihoods.append(float(re.search(r"log-likelihood (\S+)", update)[1]))
    assert all(f"{key} is skipped" in log for key in ("short", "nan", "untold"))
    assert "32 lines used, 3 skipped" in update
    assert likelihoods[:5] == sorted(likelihoods[:5])
    model = load_model("m.mdl")
    sizes = dict(zip(model.topology.characters, model.topology.sizes, strict=True))
    assert [sizes[c] for c in "hel "] == [4, 4, 10, 3]
    assert np.isfinite(model.emission.means).all()
    assert model.emission.variances.min() == pytest.approx(0.15)

    pyhwr("gmm-align", "m.mdl", "ark:all.ark", "text", "ark:ali")
    assert (
        "known 1 0.000 0.680 hello\nknown 1 0.740 0.160 he\n"
        in pyhwr("ali-to-ctm", "m.mdl", "ark:ali", "-").out
    )
    characters = pyhwr("ali-to-ctm", "--characters=true", "m.mdl", "ark:ali", "-").out
    assert "known 1 0.160 0.200 l\nknown 1 0.360 0.200 l\n" in characters


def test_shards_add_up_and_stale_or_damaged_ones_are_refused(folder, pyhwr):
    for name in ("all", "one", "two"):
        pyhwr("gmm-acc-stats", "m.mdl", f"ark:{name}.ark", "text", f"{name}.acc")
    pyhwr("gmm-sum-accs", "sum.acc", "one.acc", "two.acc")
    pyhwr("gmm-est", "m.mdl", "sum.acc", "sharded.mdl")
    pyhwr("gmm-est", "m.mdl", "all.acc", "whole.mdl")
    np.testing.assert_allclose(
        load_model("sharded.mdl").emission.means, load_model("whole.mdl").emission.means
    )

    assert "another model" in pyhwr("gmm-est", "whole.mdl", "one.acc", "x.mdl", ok=False).err
    (folder / "two.acc").write_bytes((folder / "two.acc").read_bytes()[:-40])
    assert "two.acc: is damaged" in pyhwr("gmm-est", "m.mdl", "one.acc", "two.acc", "x.mdl", ok=False).err
    assert "a model is needed" in pyhwr("gmm-info", "one.acc", ok=False).err
    assert not (folder / "x.mdl").exists()


def test_no_usable_line_is_an_error(folder, pyhwr):
    pyhwr("gmm-acc-stats", "m.mdl", "ark:bad.ark", "text", "s.acc")
    assert "no line is left" in pyhwr("gmm-est", "m.mdl", "s.acc", "x.mdl", ok=False).err


def test_features_of_another_front_end_are_refused_by_name(folder, pyhwr):
    for name, spec in (("a", "baseline"), ("b", "step=0.3")):
        pyhwr("copy-feats", "ark:one.ark", f"ark,scp:{name}/feats.ark,{name}/feats.scp")
        (folder / name / "frontend.json").write_text(pyhwr("show-frontend", spec).out)
    pyhwr("gmm-init-mono", "scp:a/feats.scp", "text", "a.mdl")
    assert (
        "step=0.3, not 0.25" in pyhwr("gmm-acc-stats", "a.mdl", "scp:b/feats.scp", "text", "s", ok=False).err
    )
