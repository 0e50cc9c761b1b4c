"""How inner loops are compiled."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
from numba.core import event

# Sums may be reordered and fused, so that they vectorise. Infinities keep their meaning.
_RELAXED = {"reassoc", "contract", "nsz", "arcp"}

log = logging.getLogger(__name__)


def kernel(function: Callable[..., Any], fastmath: set[str] | bool = False) -> Callable[..., Any]:
    """Compile on first use and cache on disk; in the user's cache folder if the package is read-only."""
    try:
        return numba.njit(cache=True, error_model="numpy", fastmath=fastmath)(function)
    except RuntimeError:  # no folder is writable, as in some containers
        _warn_of_no_cache()
        return numba.njit(error_model="numpy", fastmath=fastmath)(function)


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
