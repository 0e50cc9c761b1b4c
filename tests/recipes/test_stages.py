import json
import re

import pytest

from tests.recipes.shell import ROOT, background, run, wait_until

RECIPE = f"""#!/usr/bin/env bash
# A recipe for tests.
set -euo pipefail
conf=front.conf
num_gauss=2  # Gaussians a state
order=2
loud=false
hook=:
path_options=(conf)
. "{ROOT}/utils/recipe.sh"

train() {{
  eval "$hook"
  touch "$work/trained"
}}
stage 0 feats true "${{jobs[@]}}" --config="$conf"
stage 1 lm true --order "$order"
stage 2 exp/gmm --after feats train "${{jobs[@]}}" --num-gauss "$num_gauss"
stage 3 decode --after exp/gmm,lm test -x utils/run.py
"""
ALL = ["feats", "lm", "exp/gmm", "decode"]


@pytest.fixture
def home(tmp_path):
    folder = tmp_path / "my folder"
    folder.mkdir()
    (folder / "run.sh").write_text(RECIPE)
    (folder / "front.conf").write_text("--step=1\n")
    return folder


@pytest.fixture
def recipe(home):
    return lambda *options, ok=True: run("bash", "run.sh", "--work", "my work", *options, cwd=home, ok=ok)


def ran(result):
    return re.findall(r"stage \d, (\S+): running", result.stderr)


def test_a_change_redoes_its_stage_and_what_depends_on_it(recipe, home):
    assert ran(recipe()) == ALL
    assert ran(recipe("--nj", "7", "--cmd", "run.py --mem 2G")) == []
    assert ran(recipe("--order=3")) == ["lm", "decode"]
    assert ran(recipe("--order=3", "--num-gauss", "4")) == ["exp/gmm", "decode"]
    (home / "front.conf").write_text("--step=2\n")
    result = recipe("--order=3", "--num-gauss", "4")
    assert ran(result) == ["feats", "exp/gmm", "decode"] and "front.conf changed" in result.stderr


def test_markers_are_shared_between_recipes_and_may_be_deleted(recipe, home):
    recipe()
    (home / "run.sh").write_text(RECIPE.replace("stage 1 lm", "stage 0 lm"))
    assert ran(recipe()) == []
    (home / "my work/stages/lm.json").unlink()
    assert ran(recipe()) == ["lm", "decode"]
    (home / "run.sh").write_text(RECIPE.replace("/trained", "/other"))
    assert ran(recipe()) == ["exp/gmm", "decode"]


def test_a_new_file_in_an_input_folder_is_a_change(recipe, home):
    assert ran(recipe("--conf", ".", "--stop-stage", "0")) == ["feats"]
    assert ran(recipe("--conf", home, "--stop-stage", "0")) == []
    (home / "more ink").touch()
    assert ran(recipe("--conf", ".", "--stop-stage", "0")) == ["feats"]


@pytest.mark.parametrize("source", ["front.txt", "ink", "./ink/../ink/a.txt"])
def test_an_input_inside_the_work_folder_is_watched(recipe, home, source):
    (home / "ink").mkdir()
    files = [home / "front.txt", home / "ink/a.txt"]
    for content, expected in (("old", ["feats"]), (None, []), ("newer", ["feats"])):
        for file in files if content else []:
            file.write_text(content)
        assert ran(recipe("--work", ".", "--conf", source, "--stop-stage=0")) == expected


def test_linked_folders_are_followed_even_in_a_circle(recipe, home):
    for name in ("ink", "elsewhere"):
        (home / name).mkdir()
    (home / "ink/link").symlink_to(home / "elsewhere")
    (home / "elsewhere/back").symlink_to(home / "ink")
    recipe("--conf=ink", "--stop-stage=0")
    (home / "elsewhere/new").touch()
    assert ran(recipe("--conf=ink", "--stop-stage=0")) == ["feats"]


def test_an_edited_or_deleted_file_of_the_work_folder(recipe, home):
    script = RECIPE.replace('true --order "$order"', 'touch "$work/lm.arpa"')
    (home / "run.sh").write_text(script.replace("test -x utils/run.py", 'true "--lm=ark:$work/lm.arpa"'))
    recipe()
    (home / "my work/lm.arpa").write_text("edited")
    assert ran(recipe()) == ["decode"]
    (home / "my work/lm.arpa").unlink()
    assert ran(recipe()) == ["lm", "decode"]
    assert ran(recipe()) == []


def test_what_rests_on_a_changed_stage_is_never_called_up_to_date(recipe, home):
    recipe()
    (home / "front.conf").write_text("--step=2\n")
    said = recipe("--stage=3").stderr
    assert "feats: skipped, although" in said and "decode: kept, but it rests on feats" in said
    said = recipe("--stop-stage=1").stderr
    assert re.search("WARNING: out of date .*: decode, exp/gmm\\.", said)
    assert "decode: kept, but it rests on exp/gmm" in recipe("--stage=3").stderr
    assert "WARNING" not in recipe().stderr


def test_the_work_of_another_version_is_kept_and_named(recipe, home):
    recipe()
    path = home / "my work/stages/lm.json"
    marker = json.loads(path.read_text())
    path.write_text(json.dumps({key: marker[key] for key in marker.keys() - {"code", "read", "wrote"}}))
    result = recipe()
    assert not ran(result) and "lm: kept from another version" in result.stderr


def test_stage_and_stop_stage(recipe):
    result = recipe("--stage", "1", "--stop-stage", "2")
    assert ran(result) == ["lm", "exp/gmm"] and "skipped feats, which never finished" in result.stderr
    assert ran(recipe()) == ["feats", "exp/gmm", "decode"]


def test_a_failed_stage_loses_its_marker_and_the_rerun_continues(recipe, home):
    recipe()
    (home / "my work/trained").unlink()
    assert "stage 2, exp/gmm, failed" in recipe("--num-gauss=4", "--hook", "false", ok=False).stderr
    assert not (home / "my work/trained").exists()
    assert ran(recipe()) == ["exp/gmm", "decode"]


def test_a_misspelt_dependency(recipe, home):
    (home / "run.sh").write_text(RECIPE.replace("--after feats", "--after feets"))
    assert "needs the stage feets" in recipe(ok=False).stderr


def test_times_are_recorded(recipe, home):
    recipe("--hook", "sleep 0.3; for i in {1..20000}; do :; done")
    marker = json.loads((home / "my work/stages/exp/gmm.json").read_text())
    assert 0 < marker["cpu_seconds"] < marker["wall_seconds"] - 0.2


def test_a_second_run_is_refused_while_any_process_of_the_first_lives(recipe, home):
    work = home / "my work"
    hook = 'touch "$work/busy"; sleep 600'
    with background("bash", home / "run.sh", "--work", work, "--hook", hook) as first:
        wait_until((work / "busy").exists)
        assert f"in use by another run (process {first.pid} " in recipe(ok=False).stderr
        first.kill()
        first.wait()
        assert "in use by another run" in recipe(ok=False).stderr
    run("flock", work / ".lock", "true", timeout=60)
    assert "exp/gmm" in ran(recipe())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_file_stands_for_its_options(recipe, home, encoding):
    (home / "my.conf").write_bytes("--order=3  # trigram\r\n\r\n--stop-stage=0".encode(encoding))
    assert ran(recipe("--config", "my.conf", "--stop-stage=1")) == ["feats", "lm"]
    assert ran(recipe("--order=3", "--stop-stage=1")) == []
    assert ran(recipe("--config=my.conf", "--order=4")) == []


def test_help_lists_the_defaults(recipe):
    shown = recipe("--help").stdout
    assert shown.startswith("A recipe for tests.") and "--stop-stage" in shown
    assert re.search(r"--num-gauss +Gaussians a state \[2\]", shown)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--colour", "red"], "no option --colour"),
        (["--PATH", "x"], "no option --PATH"),
        (["--order"], "needs a value"),
        (["--order", "two"], "takes a number"),
        (["--loud", "yes"], "true or false"),
        (["--nj", "0"], "above 0"),
        (["--work="], "--work is required"),
        (["--work", "a,b"], "Choose another --work"),
        (["--cmd", "missing.pl"], "cannot find the job runner"),
        (["--config", "missing.conf"], "cannot find the configuration file"),
        (["--config", "run.sh"], "expected --name=value"),
        (["stray"], "is not an option"),
    ],
)
def test_bad_options(recipe, options, message):
    assert message in recipe(*options, ok=False).stderr


@pytest.mark.parametrize("command", ['"$RECIPE_DIR/outer.sh"', "call_outer"])
def test_an_edited_step_runs_again(recipe, home, command):
    function = 'call_outer() { "$RECIPE_DIR/outer.sh"; }\nstage 0'
    (home / "run.sh").write_text(
        RECIPE.replace('true --order "$order"', command).replace("stage 0", function)
    )
    for name, code in (("outer.sh", '"$(dirname "$0")/inner.sh"'), ("inner.sh", "true")):
        (home / name).write_text(f"#!/bin/sh\n{code}\n")
        (home / name).chmod(0o755)
    recipe()
    (home / "inner.sh").write_text("#!/bin/sh\n# Only a comment is new.\ntrue\n")
    assert ran(recipe("--stop-stage=1")) == []
    (home / "inner.sh").write_text("#!/bin/sh\ntrue --better\n")
    result = recipe()
    assert ran(result) == ["lm", "decode"] and "inner.sh was edited" in result.stderr


def test_the_archives_of_an_input_folder_are_watched(recipe, home):
    (home / "data").mkdir()
    (home / "data/feats.scp").write_text("a my feats.ark:2\n")
    for content, expected in (("old", ["feats"]), (None, []), ("newer", ["feats"])):
        if content:
            (home / "my feats.ark").write_text(content)
        assert ran(recipe("--conf=data", "--stop-stage=0")) == expected
