"""How inner loops are compiled."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
from numba.core import event

from pyhwr.base.kernel_cache import KernelCache

# Sums may be reordered and fused, so that they vectorise. Infinities keep their meaning.
_RELAXED = {"reassoc", "contract", "nsz", "arcp"}
# No reference counting of the arrays in the arguments, and no time spent on compiling wrappers.
_BARE: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

log = logging.getLogger(__name__)


def kernel(function: Callable[..., Any], fastmath: set[str] | bool = False) -> Callable[..., Any]:
    """Compile on first use and cache on disk; in the user's cache folder if the package is read-only.

    A kernel releases the interpreter's lock, so that Ctrl-C can end a long one. One that calls a reduction
    such as `array.sum()` brings in scipy.linalg when it is loaded; a loop does not.
    """
    options: dict[str, Any] = {"error_model": "numpy", "nogil": True}
    dispatcher: Any = numba.njit(fastmath=fastmath, **options)(function)
    if dispatcher is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        try:
            flags = sorted(fastmath) if isinstance(fastmath, set) else fastmath
            dispatcher._cache = KernelCache(function, {**options, **_BARE, "fastmath": flags})
        except RuntimeError:  # no folder is writable, as in some containers
            _warn_of_no_cache()
    return dispatcher


def step(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a `kernel`, which is inlined there. Python cannot call it, and it cannot allocate."""
    return numba.njit(error_model="numpy", forceinline=True, **_BARE)(function)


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
