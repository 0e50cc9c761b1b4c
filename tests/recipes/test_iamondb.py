"""The IAM-OnDB recipes on the tiny synthetic corpus. They share one work folder, as they would for a user."""

import csv
import re
from functools import cache
from itertools import product

import pytest

from tests.recipes.corpus import write_iamondb
from tests.recipes.shell import ENVIRONMENT, ROOT, run, run_tiny, tiny_options

pytestmark = pytest.mark.recipes
VALID = ["valid1", "valid2", "valid1+valid2"]
PYTHON = f"{ENVIRONMENT['PYHWR_BIN']}/python"


@pytest.fixture(scope="module")
def recipe(iam, tiny_corpus, tiny_text):
    """Runs a recipe in the shared work folder, once for each set of options."""

    @cache
    def call(name, *options):
        if name == "iamondb_best":
            pytest.importorskip("torch")
        return run_tiny(name, "--corpus", tiny_corpus, "--text", tiny_text, "--work", iam, *options)

    return call


def figures(work):
    with (work / "results.tsv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert all(float(row["low"]) <= float(row["value"]) <= float(row["high"]) for row in rows if row["low"])
    return {(row["system"], row["task"], row["set"], row["measure"]): float(row["value"]) for row in rows}


def assert_reads(work, systems, sets, floor):
    found = figures(work)
    for system, data_set in product(systems, sets):
        assert found[system, "closed", data_set, "word acc"] > floor, (system, data_set)


def test_the_baseline(recipe, iam):
    again = recipe("iamondb")
    assert "running" not in again.stderr and "only the validation sets are decoded" in again.stderr
    assert_reads(iam, ["gmm"], VALID, 80)
    found = figures(iam)
    assert found["gmm", "chars", "valid1+valid2", "char acc"] > 65
    assert f"{found['gmm', 'closed_trigram', 'valid2', 'word acc']:.2f}" in again.stdout
    oracle = float((iam / "exp/gmm/decode_valid2_closed/oracle_wer").read_text().split()[1])
    assert oracle <= 100 - found["gmm", "closed", "valid2", "word acc"]
    assert len({line.split()[0] for line in (iam / "exp/gmm/ali_train/words.ctm").open()}) == 72


def test_the_papers_with_the_sweep(recipe, iam):
    done = recipe("iamondb_papers", "--sweep", "true")
    assert "gmm: up to date" in done.stderr
    assert_reads(iam, ["gmm_subpart", "vq1", "vq5"], VALID, 80)
    assert "three streams beat the sub-part system" in (iam / "papers.md").read_text(encoding="utf-8")
    points = re.findall(r"\| (vq\d) +\| +(\d+) \| +(\S*) \| +(\S+) \|", (iam / "sweep/points.md").read_text())
    accuracy = {point[:3]: float(point[3]) for point in points}
    assert len(accuracy) == 13 and accuracy["vq1", "500", ""] > accuracy["vq1", "10", ""]
    assert all((iam / "sweep" / name).stat().st_size for name in ("sizes.png", "ratios.png"))


@pytest.mark.parametrize("suffix", ["", "_subpart"])
def test_the_writers(recipe, iam, suffix):
    done = recipe("iamondb_writers", *(["--frontend=subpart"] if suffix else []))
    assert "4 writers, 32 lines" in done.stdout and (iam / "exp/writers/valid/amount.png").exists()
    assert_reads(iam, [f"reference{suffix}", f"adapted{suffix}", f"adapted_tuned{suffix}"], VALID, 60)
    found = figures(iam)
    assert (f"scratch{suffix}", "open", "valid2", "WER") in found
    assert (f"adapted_map{suffix}", "closed", "valid2", f"gain over reference{suffix}") in found
    for system in ("gmm_ubm", "backend", "english"):
        assert found[system, "identify_paragraph", "valid1", "identified"] > 50


def test_the_best_system_and_its_analyses(recipe, iam, tmp_path):
    recipe("iamondb_best")
    assert_reads(iam, ["best"], VALID, 70)
    assert {task for system, task, *_ in figures(iam) if system == "best"} == {"chars", "closed", "open"}
    assert "valid2" in (iam / "exp/best/profiles_valid2.md").read_text()
    packed, programs = iam / "exp/best/recognizer.hwr", ROOT / "local/iamondb/best"
    causes = run(PYTHON, programs / "error_causes.py", packed, iam / "feats/untimed/valid1").stdout
    assert re.search(r"\| all +\| +\d", causes)
    assert "another word" in run(PYTHON, programs / "short_ink.py", packed, iam, "valid1").stdout


def test_the_ablation(iam, tiny_corpus, tiny_text):
    pytest.importorskip("torch")
    options = ["--corpus", tiny_corpus, "--text", tiny_text, "--work", iam, *tiny_options("ablate_network")]
    assert "small_no_lstms" in run(ROOT / "local/iamondb/best/ablate_network.sh", *options).stdout


@pytest.fixture(scope="module")
def test_ink(iam, tmp_path_factory):
    """The test set joins the work folder as docs/recipes.md says, and leaves it again."""
    downloads = write_iamondb(tmp_path_factory.mktemp("downloads"), test_ink=True)
    run(PYTHON, "-m", "pyhwr", "prepare-iamondb", downloads, iam / "data")
    yield
    (iam / "data/test").rename(iam / "data/unused")
    for decode in iam.glob("exp/*/decode_test_*/hyp.txt"):
        decode.unlink()


@pytest.mark.parametrize(
    ("name", "system", "floor"),
    [
        ("iamondb", "gmm", 70),
        ("iamondb_papers", "vq5", 70),
        ("iamondb_writers", "adapted", 60),
        ("iamondb_best", "best", 60),
    ],
)
def test_with_the_test_set(recipe, iam, test_ink, name, system, floor):
    done = recipe(name, "--stage=1")
    assert "only the validation sets" not in done.stderr
    assert_reads(iam, [system], ["test"], floor)
    assert not list(iam.glob("exp/*/decode_test_*/weights.conf")), "nothing may be tuned on the test set"
    assert name != "iamondb_papers" or "of words on test" in done.stdout
