from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from pyhwr.base.cache import cached

ARRAYS = {"odd": np.arange(7, dtype=np.int8), "none": np.zeros((0, 3)), "table": np.eye(3, 5, dtype="f4").T}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYHWR_CACHE_DIR", str(tmp_path / "my cache"))
    return tmp_path / "my cache"


def was_built(*key):
    built = []
    header, arrays = cached("thing", key, lambda: built.append(1) or ({"é": [1]}, ARRAYS), keep=2)
    assert header == {"é": [1]} and list(arrays) == list(ARRAYS)
    for name, array in arrays.items():
        np.testing.assert_array_equal(array, ARRAYS[name], strict=True)
    return bool(built)


def test_it_builds_once_for_each_key():
    assert [was_built(b"a", b"b"), was_built(b"a", b"b"), was_built(b"ab")] == [True, False, True]


def test_any_damage_is_noticed_and_mended(folder):
    was_built(b"a")
    [path] = folder.iterdir()
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole), 5)]
    for damaged in [b"", whole[:9], whole[:-64], *flipped]:
        path.write_bytes(damaged)
        assert was_built(b"a") and path.read_bytes() == whole


def test_an_entry_under_another_name_is_not_used(folder):
    was_built(b"a"), was_built(b"b")
    first, second = folder.iterdir()
    first.write_bytes(second.read_bytes())
    assert was_built(b"a") + was_built(b"b") == 1


def test_old_entries_go(folder):
    for key in b"a", b"b", b"c":
        was_built(key)
    assert len(list(folder.iterdir())) == 2


def test_a_folder_that_cannot_be_written_only_costs_time(folder):
    folder.write_text("a file is in the way")
    assert was_built(b"a") and was_built(b"a")


def test_commands_may_start_at_once(folder):
    with ProcessPoolExecutor(3, get_context("fork")) as pool:
        list(pool.map(was_built, [b"a"] * 9))
    assert len(list(folder.iterdir())) == 1 and not was_built(b"a")


def test_entries_are_private_even_those_of_an_earlier_release(folder):
    was_built(b"a")
    assert folder.stat().st_mode & 0o077 == 0
    next(folder.iterdir()).chmod(0o644)
    was_built(b"b")
    assert [entry.stat().st_mode & 0o777 for entry in folder.iterdir()] == [0o600, 0o600]
