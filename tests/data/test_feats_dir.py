import pytest

from tests.recipes.shell import ROOT, run

STEP = ROOT / "steps/make_feats.sh"


@pytest.fixture
def data(pyhwr, tmp_path):
    pyhwr("make-synthetic-data", "--train-lines=2", "--test-lines=1", tmp_path)
    return tmp_path


def test_corrected_transcripts_are_not_replaced(pyhwr, data):
    ink = (data / "train/ink.ark").read_bytes()
    (data / "train/text").write_text(corrected := (data / "train/text").read_text().upper())
    assert "--overwrite" in pyhwr("make-synthetic-data", "--seed=1", "--train-lines=2", data, ok=False).err
    assert "--overwrite" in run(STEP, data / "valid", data / "train", ok=False).stderr
    assert (data / "train/text").read_text() == corrected and (data / "train/ink.ark").read_bytes() == ink


def test_a_subset_of_another_front_end_is_noticed(pyhwr, data):
    run(STEP, data / "train", data / "feats")
    pyhwr("subset-data-dir", data / "feats", 1, data / "subset")
    run(STEP, "--frontend=untimed", data / "train", data / "feats")
    pyhwr("validate-data-dir", data / "feats")
    assert "is stale" in pyhwr("validate-data-dir", data / "subset", ok=False).err
    (data / "subset/.archives.json").unlink()  # the subsets of earlier releases have none
    assert "another front end" in pyhwr("validate-data-dir", data / "subset", ok=False).err
