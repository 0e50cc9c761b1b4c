"""How inner loops are compiled."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba.core import event

# Sums may be reordered and fused, so that they vectorise. Infinities keep their meaning.
_RELAXED = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use and cache on disk; in the user's cache folder if the package is read-only."""
    return numba.njit(cache=True, error_model="numpy")(function)


def vector_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` whose floating-point rounding may depend on the processor."""
    return numba.njit(cache=True, error_model="numpy", fastmath=_RELAXED)(function)


class _Announcer(event.Listener):
    told = False

    def on_start(self, _: event.Event) -> None:
        if not self.told:
            self.told = True
            logging.getLogger(__name__).info(
                "Compiling the inner loops. This happens once, and takes a while."
            )

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Tell the user why nothing happens, if a kernel is missing from the cache."""
    with event.install_listener("numba:compile", _Announcer()):
        yield
