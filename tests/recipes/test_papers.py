import sys

from pyhwr.formats.keyed import write_keyed
from tests.recipes.shell import ROOT, run

WRITERS = [f"w{number:02}" for number in range(12)]


def streams(function, *arguments):
    return run(
        "bash", "-c", '. "$0"; "$@"', ROOT / "local/iamondb/papers/sweep.sh", function, *arguments
    ).stdout.split()


def test_the_sweep_keeps_the_sum_of_the_streams():
    conf = ROOT / "recipes/conf"
    assert streams("resized_streams", conf / "vq3.conf", 10) == ["pen:2", "online+offline:8"]
    assert sum(int(s.split(":")[1]) for s in streams("resized_streams", conf / "vq4.conf", 500)) == 500
    assert streams("resized_streams", conf / "vq4.conf", 100) == []
    assert streams("three_streams", 5000, 0.105) == ["pen:2", "online:4523", "offline:475"]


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
