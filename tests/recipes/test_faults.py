"""The demo recipe, made tiny, under the faults of a shared cluster."""

import json
import random
import resource
import shutil
import time

import numpy as np
import pytest

from pyhwr.hmm.model_file import load_model, pack_model
from tests.recipes.shell import ROOT, background, run, tiny, wait_until

pytestmark = pytest.mark.recipes
RESULTS = ["final.mdl", "decode_valid_open/weights.conf", "decode_test_open/hyp.txt", "decode_test_open/wer"]
STAGES = ["data", "feats_train", "gmm", "lm", "graph", "decode_test", "score_valid"]  # one for each step


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert "%WER" in run(*tiny("demo"), "--work", "my work", cwd=folder).stdout
    return folder / "my work"


@pytest.fixture
def train(undisturbed, tmp_path):
    """The training step alone, on a copy of the features that a test may damage."""
    source, feats = undisturbed / "feats/train", tmp_path / "feats"
    shutil.copytree(source, feats)
    (feats / "feats.scp").write_text((source / "feats.scp").read_text().replace(str(source), str(feats)))

    def step(*options, **how):
        script = ROOT / "steps/train_gmm.sh"
        settings = ["--num-gauss=2", "--flat-iters=1", "--final-iters=2"]
        return run(script, *settings, *options, feats, tmp_path / "gmm", **how)

    return step


def runner(tmp_path, body):
    """A job runner of the test's own, in bash."""
    path = tmp_path / "runner"
    path.write_text(f"#!/usr/bin/env bash\n{body}\n")
    path.chmod(0o755)
    return path


def test_killed_in_every_stage_it_ends_with_the_same_model_and_results(undisturbed, tmp_path):
    rng, command = random.Random(0), [*tiny("demo"), "--work", tmp_path]
    interrupted = 0
    for stage in STAGES:
        own, marker = (work / f"stages/{stage}.json" for work in (tmp_path, undisturbed))
        with background(*command):
            wait_until(lambda own=own: own.with_suffix(".pending").exists() or own.exists())
            moment = time.monotonic() + rng.random() * json.loads(marker.read_text())["cpu_seconds"]
            wait_until(lambda own=own, moment=moment: time.monotonic() > moment or own.exists())
        run("flock", tmp_path / ".lock", "true", timeout=60)
        interrupted += not own.exists()
    run(*command)
    assert interrupted >= 2  # a stage may outrun its kill, as when the first run had kernels to compile
    for name in RESULTS:
        assert (tmp_path / "exp/gmm" / name).read_bytes() == (undisturbed / "exp/gmm" / name).read_bytes()


def test_two_jobs_under_kaldis_quoting_change_only_rounding(undisturbed, train, tmp_path):
    # Kaldi's runners quote only the words that hold a space, and give the rest to the shell as they are.
    kaldi_like = """
        jobs=1; [[ $1 != JOB=* ]] || { jobs=${1#*:}; shift; }
        log=$1; shift; mkdir -p "${log%/*}"
        for word; do [[ $word == *" "* ]] && line+=" \\"$word\\"" || line+=" $word"; done
        for job in $(seq "$jobs"); do bash -c "${line//JOB/$job}" &>"${log//JOB/$job}" || exit; done
    """
    train("--nj=2", "--cmd", runner(tmp_path, kaldi_like))
    assert (tmp_path / "gmm/log/acc.1.2.log").exists()
    one, two = (pack_model(load_model(folder))[1] for folder in (undisturbed / "exp/gmm", tmp_path / "gmm"))
    for name in one:
        np.testing.assert_allclose(two[name], one[name], rtol=1e-3, atol=1e-3, err_msg=name)


def test_a_dead_job_stops_the_step(train, tmp_path):
    kill_second = """[[ $* != *acc-stats* ]] || set -- "$1" "$2" bash -c '[[ JOB == 1 ]] || kill -9 $$'
        exec run.py "$@"
    """
    said = train("--nj=2", "--cmd", runner(tmp_path, kill_second), ok=False).stderr
    assert "job 2 was killed (SIGKILL)" in said and "acc.1.2.log" in said
    assert not (tmp_path / "gmm/final.mdl").exists()


def test_a_damaged_shard_of_features_stops_the_step(train, tmp_path):
    archive = tmp_path / "feats/archives/feats.1.ark"
    archive.write_bytes(archive.read_bytes()[:-100])
    assert f"{archive}:" in train(ok=False).stderr
    assert not (tmp_path / "gmm/final.mdl").exists()


def test_a_damaged_shard_of_statistics_stops_the_step(train, tmp_path):
    cut_statistics = """run.py "$@" || exit
        output=${!#}
        [[ $output != *.acc ]] || truncate -s 5000 "${output/JOB/1}"
    """
    assert "1.acc: is damaged" in train("--cmd", runner(tmp_path, cut_statistics), ok=False).stderr
    assert not (tmp_path / "gmm/final.mdl").exists()


def test_a_full_disk_stops_the_stage_and_leaves_nothing_that_looks_finished(undisturbed, tmp_path):
    # `undisturbed` has filled numba's cache, so the first large file is the archive.
    command = [*tiny("demo"), "--work", tmp_path]
    run(*command, "--stop-stage=0")
    # Mounting a small disk needs root. A limit on file size makes the same write fail part of the way.
    limit = (100_000, 100_000)
    said = run(*command, ok=False, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)).stderr
    assert "feats.1.ark: File too large" in said and "feats_train, failed" in said
    assert [marker.name for marker in tmp_path.glob("stages/*.json")] == ["data.json"]
    assert not list(tmp_path.glob("feats/train/archives/*")) and not list(tmp_path.rglob("feats.scp"))
