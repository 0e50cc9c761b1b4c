"""Kernels that run as plain Python until there is enough work to repay loading numba.

Loading takes a third of a second, far more than a small file needs. Such a kernel must mean the same in both
ways, so it turns array elements into `int` or `float` before any arithmetic that could overflow them.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cache, wraps
from typing import Any

import numpy as np

Function = Callable[..., Any]

_steps_left = 100_000  # for the whole process; a step takes about a microsecond in Python
_is_compiling = False


@cache
def _register(helper: Function) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy", forceinline=True)(helper)


def _should_compile(steps: float) -> bool:
    global _steps_left, _is_compiling
    _steps_left -= int(steps) + 10
    _is_compiling = _steps_left < 0 or "pyhwr.base.jit" in sys.modules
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
                from pyhwr.base.jit import kernel

                for helper in calls:
                    _register(helper)
                compiled = kernel(function)
            return compiled(*arguments)

        return call

    return decorate
