"""Holding BLAS to one thread: for a whole process of ours, or while a caller's own program runs pyhwr.

A line's matrices are too small to share out, and parallel work is done by jobs. On a busy machine, threads
that wait for each other made reading ten times slower and more.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_lock, _limit, _users = threading.Lock(), ExitStack(), 0
_is_settled = False


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def use_one_thread(for_good: bool = False) -> None:
    """For this process and its children, unless the environment asks for more.

    for_good: nothing in this process will raise the limit, so `one_blas_thread` has nothing to do.
    """
    global _is_settled
    _is_settled = for_good and not os.environ.keys() & _VARIABLES
    if "numpy" in sys.modules and not os.environ.keys() & _VARIABLES:  # too late for the variables alone
        _libraries().limit(limits=1)
    for variable in _VARIABLES:
        os.environ.setdefault(variable, "1")
    # Where more threads are asked for, idle ones must sleep: spinning slows a busy machine down.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last thread to leave restores the caller's setting."""
    global _users
    if _is_settled:
        yield
        return
    with _lock:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
