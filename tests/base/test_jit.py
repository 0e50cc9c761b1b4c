import importlib
import subprocess
import sys

import pytest

from pyhwr.base import jit, kernel_cache


def test_a_kernel_runs_where_nothing_can_be_cached(caplog):
    jit._warn_of_no_cache.cache_clear()
    scope = {}
    exec("def double(x): return 2 * x", scope)  # with no file, numba finds no place for a cache
    assert jit.kernel(scope["double"])(21) == 42
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_the_cache_of_an_earlier_release_does_no_harm(tmp_path):
    source = """
from collections import namedtuple
from pyhwr.base.jit import kernel
{0} = namedtuple("{0}", "x")
@kernel
def first(pair): return pair.x
assert first({0}(3)) == 3
"""
    for name in ("Old", "Renamed"):
        (tmp_path / "kernels.py").write_text(source.format(name))
        subprocess.run([sys.executable, "-c", "import kernels"], cwd=tmp_path, check=True)


def test_a_cached_kernel_loads_without_the_compiler_which_still_works_afterwards(tmp_path):
    (tmp_path / "kernels.py").write_text("""
import sys
import numpy as np
from pyhwr.base.jit import kernel
@kernel
def doubled(values): return np.full(len(values), values[0] * 2)
assert list(doubled(np.array([1, 1]))) == [2, 2]
print("numba.np.linalg" in sys.modules)
assert not sys.argv[1:] or doubled(np.array([1.5])) == 3
""")
    command = [sys.executable, "-c", "import kernels"]
    assert subprocess.check_output(command, cwd=tmp_path).strip() == b"True"
    assert subprocess.check_output([*command, "another type"], cwd=tmp_path).strip() == b"False"


PARTS = """
from collections import namedtuple
from pyhwr.base.jit import step
Pair = namedtuple("Pair", "x y")
SHIFT = 100
SCALE = 1
@step
def doubled(x): return 2 * x
"""
KERNELS = """
import cached_parts
from cached_parts import SHIFT, doubled
from pyhwr.base.jit import kernel
@kernel
def value(pair): return doubled(pair.x) * cached_parts.SCALE + SHIFT
"""


@pytest.fixture
def fresh_run(tmp_path, monkeypatch):
    """Imports the kernel anew, and gives its value and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "cached_parts.py").write_text(PARTS)
    (tmp_path / "cached_kernels.py").write_text(KERNELS)

    def run():
        kernel_cache._source.cache_clear()
        module = importlib.import_module("cached_kernels")
        value = module.value(module.cached_parts.Pair(3, 4))
        del sys.modules["cached_parts"], sys.modules["cached_kernels"]
        return value, bool(module.value.stats.cache_hits)

    assert run() == (106, False)
    return run


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [("2 * x", "3 * x", 109), ("100", "200", 206), ("SCALE = 1", "SCALE = 2", 112), ("x y", "y x", 108)],
)
def test_a_change_in_another_module_compiles_the_kernel_again(fresh_run, tmp_path, old, new, value):
    (tmp_path / "cached_parts.py").write_text(PARTS.replace(old, new))
    assert [fresh_run(), fresh_run()] == [(value, False), (value, True)]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_a_damaged_entry_is_compiled_again(fresh_run, tmp_path):
    (entry,) = tmp_path.rglob("*.nbc")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:-1], whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]):
        entry.write_bytes(damaged)
        entry.chmod(0)
        assert [fresh_run(), fresh_run()] == [(106, False), (106, True)]
    entry.unlink()
    entry.mkdir()
    assert fresh_run() == (106, False)
