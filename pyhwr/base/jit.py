"""How inner loops are compiled."""

import logging
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core import event

# Sums may be reordered and fused, so that they vectorise. Infinities keep their meaning.
_RELAXED = {"reassoc", "contract", "nsz", "arcp"}
# No reference counting of the arrays in the arguments, and no time spent on compiling wrappers.
_BARE: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# `_load_cached` uses numba's internals, so it serves only the versions that it has been tested with.
QUICK_LOADING = numba.version_info.short <= (0, 68)

log = logging.getLogger(__name__)


def kernel(function: Callable[..., Any], fastmath: set[str] | bool = False) -> Callable[..., Any]:
    """Compile on first use and cache on disk; in the user's cache folder if the package is read-only."""
    # numba names its cache after the function. With the source in that name, it never unpickles what an
    # earlier release left behind, which fails if a type was renamed.
    with suppress(OSError):
        function.__qualname__ += f"_{_checksum(function.__code__.co_filename):08x}"
    try:
        dispatcher: Any = numba.njit(cache=True, error_model="numpy", fastmath=fastmath)(function)
    except RuntimeError:  # no folder is writable, as in some containers
        _warn_of_no_cache()
        return numba.njit(error_model="numpy", fastmath=fastmath)(function)
    if QUICK_LOADING and dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        dispatcher._cache.load_overload = partial(_load_cached, dispatcher._cache)
    return dispatcher


def _load_cached(kernel_cache: Any, signature: Any, context: Any) -> Any:
    """numba's `load_overload`, without importing all that the compiler needs, scipy.linalg included.

    Cached code needs only numba's runtime. If the cache misses, the compiler imports the rest itself.
    A kernel that calls a reduction such as `array.sum()` still brings in scipy.linalg; a loop does not.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with kernel_cache._guard_against_spurious_io_errors():
        return kernel_cache._load_overload(signature, context)


def step(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a `kernel` in the same file, inlined there. Python cannot call it, and it cannot allocate."""
    return numba.njit(error_model="numpy", forceinline=True, **_BARE)(function)


@cache
def _checksum(source: str) -> int:
    """Of a kernel's source file, and of `simd.py`, which is compiled into kernels."""
    return zlib.crc32(Path(source).read_bytes() + Path(__file__).with_name("simd.py").read_bytes())


@cache
def _warn_of_no_cache() -> None:
    log.warning(
        "Compiled code cannot be kept, so every run is slow. Set NUMBA_CACHE_DIR to a writable folder."
    )


def vector_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` whose floating-point rounding may depend on the processor."""
    return kernel(function, _RELAXED)


class _Announcer(event.Listener):
    told = False

    def on_start(self, _: event.Event) -> None:
        if not self.told:
            self.told = True
            log.info("Compiling the inner loops. This happens once, and takes a while.")

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Tell the user why nothing happens, if a kernel is missing from the cache."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
