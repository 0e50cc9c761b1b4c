"""Hints to glibc's allocator about large tensors. With another C library they do nothing."""

import ctypes
import sys
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's parameters


def _call(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)


def keep_freed_memory() -> None:
    """Otherwise tensors go back to the system, and training spends a third of its time on page faults."""
    _call("mallopt", _TRIM_THRESHOLD, 2**30)
    _call("mallopt", _MMAP_THRESHOLD, 2**25)


def release_freed_memory() -> None:
    """Gaps between live tensors still count as the process's memory until they are handed back."""
    _call("malloc_trim", 0)
