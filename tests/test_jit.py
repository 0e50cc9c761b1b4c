from pyhwr import jit


def test_a_kernel_runs_where_nothing_can_be_cached(caplog):
    jit._warn_of_no_cache.cache_clear()
    scope = {}
    exec("def double(x): return 2 * x", scope)  # with no file, numba finds no place for a cache
    assert jit.kernel(scope["double"])(21) == 42
    assert "NUMBA_CACHE_DIR" in caplog.text
