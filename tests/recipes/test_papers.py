import importlib
import sys

from pyhwr.formats.keyed import write_keyed
from tests.recipes.shell import ROOT, run

WRITERS = [f"w{number:02}" for number in range(12)]


def test_the_sweep_keeps_the_sum_of_the_streams(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "local/iamondb/papers")
    confs = [ROOT / f"recipes/conf/vq{number}.conf" for number in (1, 2, 3, 4)]
    points = dict(importlib.import_module("measure_sweep").points(confs, [10, 100, 500, 5000]))
    assert points["vq3_10"] == ["pen:2", "online+offline:8"] and "vq4_100" not in points
    assert points["vq5_5000_0.105"] == ["pen:2", "online:4523", "offline:475"]
    for name, streams in points.items():
        assert sum(int(stream.split(":")[1]) for stream in streams) == int(name.split("_")[1])


def test_the_default_systems_are_known(tmp_path):
    assert (
        "--corpus is required"
        in run(ROOT / "recipes/iamondb/run_papers.sh", "--work", tmp_path, ok=False).stderr
    )


def test_an_unknown_system_is_refused_before_any_work(tmp_path):
    result = run(ROOT / "recipes/iamondb/run_papers.sh", "--work", tmp_path, "--systems=vq6", ok=False)
    assert "'vq6' is not a system" in result.stderr


def test_claims_get_their_verdicts(tmp_path):
    read = {"gmm": "sall deal", "gmm_line_member": "sale deal", "gmm_equalized": "Sall deal"}
    read |= {"vq1": "sale deal", "vq2": "sale deal", "vq5": "sale deal", "vq5_untimed": "sale aeal"}
    for name in ("valid1", "valid2"):
        keys = [f"{key}-{name}" for key in WRITERS]
        write_keyed(tmp_path / "data" / name / "text", dict.fromkeys(keys, "sale deal"))
        write_keyed(tmp_path / "data" / name / "utt2spk", {key: key[:3] for key in keys})
        for system, text in read.items():
            write_keyed(tmp_path / "exp" / system / f"decode_{name}_chars/hyp.txt", dict.fromkeys(keys, text))
    run(sys.executable, ROOT / "local/iamondb/papers/compare.py", tmp_path)
    page = " ".join((tmp_path / "papers.md").read_text(encoding="utf-8").split())
    for row in (
        "| gmm | 88.89 | 61.2 |",
        "| gmm_equalized | 24 | 24 | 0 |",
        "gmm_line_member − gmm | chars | held | +2.1 | +11.11 |",
        "gmm_equalized − gmm | chars | contradicted | +1.0 | -11.11 |",
        "vq2 − vq1 | chars | consistent |",
        "vq5 − vq1 | chars | not shown |",
        "vq5_untimed − vq5 | chars | worse |",
    ):
        assert row in page
