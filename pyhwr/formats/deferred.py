"""Kernels that run as plain Python until there is enough work to repay loading numba.

Loading takes half a second, far more than a small file needs. Such a kernel must mean the same in both
ways, so it turns array elements into `int` or `float` before any arithmetic that could overflow them.
"""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, wraps
from importlib import import_module
from typing import Any

import numpy as np

Function = Callable[..., Any]

_steps_left = 100_000  # for the whole process; a step takes about a microsecond in Python
_is_compiling = False


def _load_numba() -> None:
    """Keep numba from importing scipy.linalg, a quarter of its start-up, only to see whether it could."""
    if "numba" in sys.modules or "scipy.linalg" in sys.modules:
        return
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
    try:
        with suppress(ImportError):
            import_module("numba.np.arraymath")
    finally:
        del sys.modules["scipy.linalg"]


@cache
def _register(helper: Function) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy", forceinline=True)(helper)


def _should_compile(steps: float) -> bool:
    global _steps_left, _is_compiling
    _steps_left -= int(steps) + 10
    _is_compiling = _steps_left < 0 or "pyhwr.jit" in sys.modules
    return _is_compiling


def deferred_kernel(
    steps: Callable[..., float], calls: Sequence[Function] = ()
) -> Callable[[Function], Function]:
    """`steps(*arguments)` estimates a call's work. `calls` lists the plain functions that the kernel uses."""

    def decorate(function: Function) -> Function:
        compiled: Function | None = None

        @wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal compiled
            if not (_is_compiling or _should_compile(steps(*arguments))):
                with np.errstate(all="ignore"):
                    return function(*arguments)
            if compiled is None:
                _load_numba()
                from pyhwr.jit import kernel

                for helper in calls:
                    _register(helper)
                compiled = kernel(function)
            return compiled(*arguments)

        return call

    return decorate
