import subprocess
import sys

import pytest

from pyhwr.base import jit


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


@pytest.mark.skipif(not jit.QUICK_LOADING, reason="try jit._load_cached with this numba, and raise its bound")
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
