import subprocess
import sys

from pyhwr import jit


def test_a_kernel_runs_where_nothing_can_be_cached(caplog):
    jit._warn_of_no_cache.cache_clear()
    scope = {}
    exec("def double(x): return 2 * x", scope)  # with no file, numba finds no place for a cache
    assert jit.kernel(scope["double"])(21) == 42
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_the_cache_of_an_earlier_release_does_no_harm(tmp_path):
    source = """
from collections import namedtuple
from pyhwr.jit import kernel
{0} = namedtuple("{0}", "x")
@kernel
def first(pair): return pair.x
assert first({0}(3)) == 3
"""
    for name in ("Old", "Renamed"):
        (tmp_path / "kernels.py").write_text(source.format(name))
        subprocess.run([sys.executable, "-c", "import kernels"], cwd=tmp_path, check=True)
