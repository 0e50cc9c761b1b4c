"""The scripts of recipes/iamondb/run_writers.sh, on two synthetic writers."""

import importlib
import shutil
from pathlib import Path

import numpy as np
import pytest

from pyhwr.data.ink_dir import write_ink_dir
from pyhwr.decoder.options import SearchOptions
from pyhwr.formats.keyed import read_keyed, write_keyed
from pyhwr.scoring.results import find_decodes
from pyhwr.writers.background import save_background


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "local/iamondb/writers")
    return importlib.import_module


@pytest.fixture
def work(tmp_path, system, write, pyhwr):
    """Each line is a paragraph of its own. Eve has too few to take part."""
    lines = write("ann", 0, 8) + write("bob", 8, 16) + write("eve", 16, 19)
    keyed = [line._replace(key=f"{line.key}z-01") for line in lines]
    write_ink_dir(tmp_path / "data/valid", keyed)
    feats = tmp_path / "feats/baseline/valid/feats"
    pyhwr("compute-ink-feats", f"scp:{tmp_path}/data/valid/ink.scp", f"ark,scp:{feats}.ark,{feats}.scp")
    shutil.copytree(system.folder, tmp_path / "exp/gmm")
    for graph in ("closed", "open20k"):
        shutil.copytree(system.folder / "graph", tmp_path / "graph" / graph)
    for name in ("background", "backend"):
        save_background(system.backgrounds["device"], tmp_path / f"exp/writer_id/{name}_device.mdl")
    return tmp_path


def test_a_fold_keeps_its_test_paragraphs_apart_and_each_is_tested_once(script, work):
    writers = script("folds").read_writers(work, ["valid"])
    assert [writer.name for writer in writers] == ["ann", "bob"]
    for writer in writers:
        assert [key for fold in range(4) for key in writer.test(fold)] == writer.keys
        for fold in range(4):
            parts = writer.test(fold), writer.validation(fold), writer.adaptation(fold)
            assert [*map(len, parts)] == [2, 2, 4]
            assert sorted(key for part in parts for key in part) == writer.keys


def test_equal_error_rate(script):
    threshold = script("identify").equal_error_threshold
    assert threshold(np.array([3, 4]), np.array([1, 2])) == 3
    assert threshold(np.array([1, 5, 6, 7]), np.array([2, 3, 4, 8])) == 5


def test_the_experiment_leaves_every_system_and_uses_the_identified_writer(script, work):
    script("identify").main(work, ["valid"])
    identified = read_keyed(work / "exp/writer_id/valid.txt")
    assert identified == {f"{n:02}z": "ann" if n < 8 else "bob" for n in range(16)}

    write_keyed(work / "exp/writer_id/valid.txt", identified | {"02z": "bob"})
    out = work / "exp/writers"
    script("decode").main.__wrapped__(
        work,
        ["valid"],
        work / "exp/gmm",
        work / "feats/baseline",
        out,
        search=SearchOptions(0.1, 0, 16, 4, 1000),
    )
    with script("folds").READINGS.open(out / "bob.readings") as (header, _):
        assert "ann-02z-01" in header["readings"]["adapted"]["closed"]

    script("report").main(work, out, ["valid"])
    decodes = {(decode.system, decode.task): decode for decode in find_decodes(work)}
    for system in ("reference", "scratch", "adapted", "adapted_tuned"):
        assert all(
            (len(decodes[system, t].pairs), decodes[system, t].missing) == (16, 0) for t in ("closed", "open")
        )
    assert (
        decodes["adapted", "closed"].scores()["word acc"] > decodes["scratch", "closed"].scores()["word acc"]
    )
    assert "2 writers, 16 lines" in (out / "results.md").read_text() and (out / "amount.png").exists()
