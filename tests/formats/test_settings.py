"""What a table records beside itself, through copies, subsets and changes by other programs."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from pyhwr import InputError
from pyhwr.base.files import together
from pyhwr.features.frontend import parse_frontend
from pyhwr.features.tables import frontend_of, read_features, write_features
from pyhwr.formats.settings import fingerprint

UNTIMED, BASELINE = parse_frontend("untimed"), parse_frontend("baseline")


def write(wspecifier, frontend=UNTIMED):
    with write_features(wspecifier, frontend) as add:
        for key in "ab":
            add(key, np.ones((9, 3), np.float32))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("ark,scp:my feats,all.scp")


@pytest.mark.parametrize(
    ("options", "target", "source"),
    [
        ([], "ark:c", "ark:c"),
        (["--compress=true"], "ark,scp:c,s", "scp:s"),
        ([], "ark,t:c.gz", "ark:gunzip -c c*.gz|"),
        ([], "ark:| gzip -c > 'c c.gz'", "ark,s,cs:c c.gz"),
        ([], "npz:c.npz", "npz:c.npz"),
    ],
)
def test_a_copy_of_a_subset_is_refused_by_a_model_with_another_front_end(pyhwr, options, target, source):
    Path("some.scp").write_bytes(Path("all.scp").read_bytes().splitlines()[1] + b"\r\n")
    pyhwr("copy-feats", *options, "scp:some.scp", target)
    assert [key for key, _ in read_features(source, UNTIMED)] == ["b"]
    with pytest.raises(InputError, match="speed=False, not True"):
        read_features(source, BASELINE)


def test_a_moved_folder_and_a_link_keep_the_record():
    Path("d").mkdir()
    for path in Path().glob("my feats*"):
        shutil.move(path, "d")
    Path("link").symlink_to("d/my feats")
    assert frontend_of("ark:d/my feats") == frontend_of("ark:link") == UNTIMED


def test_the_record_of_a_private_archive_with_a_long_name():
    Path(name := "n" * 255).touch(0o600)
    write(f"ark:{name}")
    [record] = Path().glob("n*.json")
    assert frontend_of(f"ark:{name}") == UNTIMED and record.stat().st_mode & 0o077 == 0


def test_processed_features_claim_no_front_end(pyhwr):
    pyhwr("add-deltas", "scp:all.scp", "ark:deltas")
    pyhwr("copy-feats", "ark:deltas", "ark:copy")
    assert frontend_of("ark:deltas") is frontend_of("ark:copy") is None


def test_another_programs_change_is_noticed(caplog):
    content = Path("my feats").read_bytes()
    Path("my feats").write_bytes(content[:-1] + b"\x40")
    assert frontend_of("scp:all.scp") is None and "is stale" in caplog.text


def test_a_large_archive_is_sampled_from_end_to_end():
    prints = set()
    for changed in slice(0, 0), slice(0, 1), slice(-1, None), slice(2_000_000, 2_100_000):
        content = np.zeros(5_000_000, np.uint8)
        content[changed] = 1
        content.tofile("large")
        prints.add(fingerprint(Path("large")))
    assert len(prints) == 4


def test_a_table_without_settings_takes_the_old_record_with_it(pyhwr):
    Path("foreign").write_text("a [ 1 ]\n")
    pyhwr("copy-feats", "ark:foreign", "ark:my feats")
    assert not Path("my feats.pyhwr.json").exists()


def test_a_subset_notices_that_its_features_were_made_again():
    Path("subset").mkdir()
    shutil.copy("all.scp", "subset/feats.scp")
    Path("subset/frontend.json").write_text(json.dumps(UNTIMED.to_dict()))
    assert frontend_of("scp:subset/feats.scp") == UNTIMED
    with together():
        write("ark:my feats", BASELINE)
    with pytest.raises(InputError, match="another front end than subset/frontend"):
        frontend_of("scp:subset/feats.scp")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "Upgrade"),
        ({"format": 1}, "damaged"),
        ({"frontend": []}, "damaged"),
        (None, "damaged"),
    ],
)
def test_a_record_that_cannot_be_used_is_named(change, cause):
    record = Path("my feats.pyhwr.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | change) if change else "[")
    with pytest.raises(InputError, match=f"my feats.*{cause}"):
        frontend_of("ark:my feats")


def test_an_scp_file_that_is_a_pipe_is_read_only_once(pyhwr):
    with subprocess.Popen(["cat", "all.scp"], stdout=subprocess.PIPE) as cat:
        assert "Wrote 2" in pyhwr("copy-feats", f"scp:/dev/fd/{cat.stdout.fileno()}", "ark:c").err
