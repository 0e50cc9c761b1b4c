"""The folder of Kaldi's names, used as Kaldi's scripts use it: through the PATH, in shell pipelines."""

import os
import subprocess
from pathlib import Path

import pytest

from pyhwr.cli.kaldi_names import PROGRAMS
from pyhwr.cli.main import build_app

LATTICES = """one
0 1 1 1,10,5_6
1 2 2 1,30,7
1 2 3 3,20,8
2

failed

two
0 1 1 0,0,5
1 3 2 0.9,0,5_5
0 2 3 0,0,5
2 3 2 1.2,0,5_5
2 3 4 1.2,0,5_5
3
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lat").write_text(LATTICES)
    Path("ref").write_text("one 1 3\nfailed 1\ntwo 3 2\n")
    Path("words.txt").write_text("<eps> 0\nthe 1\ncat 2\ncot 3\nsat 4\n")


@pytest.fixture
def shell(pyhwr, tmp_path):
    pyhwr("link-kaldi-names", "my bin")
    Path("numpy.py").write_text("raise SystemExit('a file of the recipe was imported')")
    environment = os.environ | {"PATH": f"{tmp_path}/my bin:/usr/bin:/bin"}

    def call(script):
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", script], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    return call


def test_scoring_with_and_without_mbr(shell):
    scoring = """gzip -k -f lat; lattice-scale --inv-acoustic-scale=10 "ark:gunzip -c lat.gz|" ark:- |
        lattice-add-penalty --word_ins_penalty=0.5 ark:- ark:- |
        {} --word-symbol-table=words.txt ark:- ark,t:- |
        compute-wer --text --mode=present ark:ref ark,p:-"""
    best = shell(scoring.format("lattice-best-path"))
    assert best.stdout.splitlines() == [
        "%WER 50.00 [ 2 / 4, 0 ins, 0 del, 2 sub ] [PARTIAL]",
        "%SER 100.00 [ 2 / 2 ]",
        "Scored 2 sentences, 1 not present in hyp.",
    ]
    assert "one the cat" in best.stderr and "key failed: the lattice is empty" in best.stderr
    mbr = shell(scoring.format("lattice-prune --beam=6 ark:- ark:- | lattice-mbr-decode"))
    assert mbr.stdout.startswith("%WER 40.00 [ 2 / 5, 0 ins, 1 del, 1 sub ]\n")


def test_times_lists_and_oracles(shell):
    done = shell("""lattice-1best --lm-scale=10 ark:lat ark:- | nbest-to-ctm ark:- - | grep one
        lattice-to-nbest --n=2 ark:lat ark:- | nbest-to-lattice ark:- ark:- |
        lattice-oracle ark:- ark:ref ark,t:-""")
    assert done.stdout.startswith("one 1 0.000 0.020 1\none 1 0.020 0.010 2\none 1 3 \n")
    assert "Overall %WER" in done.stderr


def test_no_file_of_another_is_overwritten(pyhwr):
    pyhwr("link-kaldi-names", "bin")
    pyhwr("link-kaldi-names", "bin")
    Path("bin/align-text").unlink()
    Path("bin/compute-wer").write_text("mine")
    assert "bin/compute-wer: exists" in pyhwr("link-kaldi-names", "bin", ok=False).err
    assert Path("bin/compute-wer").read_text() == "mine" and not Path("bin/align-text").exists()
    Path("bin/compute-wer").unlink()
    Path("bin/compute-wer").symlink_to("nowhere")
    pyhwr("link-kaldi-names", "bin", ok=False)
    assert not Path("bin/nowhere").exists()


def test_every_name_is_a_command():
    assert all(len(build_app(name).registered_commands) == 1 for name in PROGRAMS)


def test_pyhwrs_own_names_give_words(pyhwr):
    command = "lattice-mbr-decode", "--word-symbol-table=words.txt", "ark:lat", "ark,t:-"
    assert pyhwr(*command).out == "one the cot\ntwo cot cat\n"
    assert pyhwr("--as-kaldi", *command).out == "one 1 3 \nfailed \ntwo 3 2 \n"
    conf = "lattice-to-ctm-conf", "--word-symbol-table=words.txt", "ark:lat", "-"
    assert "two 1 0.00 0.01 the 0.403\n" in pyhwr(*conf).out
    assert "two 1 0.00 0.01 cot 0.597\n" in pyhwr(*conf, "--decode-mbr=true").out
    assert "two 1 0.00 0.01 3 0.60\n" in pyhwr("--as-kaldi", "lattice-to-ctm-conf", "ark:lat", "-").out


def test_failures_are_counted_and_fail_only_if_nothing_is_left(pyhwr):
    Path("ref").write_text("two 3 2\n")
    outcome = pyhwr("lattice-oracle", "ark:lat", "ark:ref")
    assert (
        "[ 0 / 2" in outcome.out and "one is skipped" in outcome.err and "skipped 1 unusable" in outcome.err
    )
    assert "more than one path" in pyhwr("nbest-to-ctm", "ark:lat", "ctm", ok=False).err
    assert not Path("ctm").exists()
    assert pyhwr("--as-kaldi", "lattice-to-nbest", "--random=true", "ark:lat", "ark:x", ok=False).code == 1


def test_lattice_copy_applies_scales_that_a_kaldi_file_cannot_hold(pyhwr):
    copied = pyhwr("lattice-copy", "--acoustic-scale=0.5", "--word-ins-penalty=2", "ark:lat", "ark,t:-").out
    assert "1\t2\t2\t3,15,7\n" in copied


def test_small_inputs_do_not_load_the_compiler(shell):
    imports = shell("PYTHONPROFILEIMPORTTIME=1 lattice-mbr-decode ark:lat ark:- >/dev/null").stderr
    assert "pyhwr.lattice.mbr" in imports and "numba" not in imports
