"""How inner loops are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered and fused, so that they vectorise. Infinities keep their meaning.
_RELAXED = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use and cache on disk; in the user's cache folder if the package is read-only."""
    return numba.njit(cache=True, error_model="numpy")(function)


def vector_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` whose floating-point rounding may depend on the processor."""
    return numba.njit(cache=True, error_model="numpy", fastmath=_RELAXED)(function)
