"""Ctrl-C ends a command at once and quietly, whatever it is doing.

Python acts on a signal only between its own instructions, and libraries swallow or rename the exception.
So a thread waits for the signal too, and ends the process if it has not stopped by itself in time.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from pyhwr.base.files import discard_partial_files

GRACE_SECONDS = 1.2
EXIT_CODE = 128 + signal.SIGINT
_STACK_BYTES = 2**18

_pressed = False


def interrupted() -> bool:
    return _pressed


def _on_signal(*_: object) -> None:
    global _pressed
    if not _pressed:  # a second press must not break off the tidying up
        _pressed = True
        sys.unraisablehook = lambda _: None
        raise KeyboardInterrupt


def _watch(signals: int) -> NoReturn:
    while signal.SIGINT not in os.read(signals, 64):
        pass
    time.sleep(GRACE_SECONDS)
    discard_partial_files()
    os._exit(EXIT_CODE)


@contextmanager
def ending_on_interrupt() -> Iterator[None]:
    """For a program's main thread. A background job, whose shell has told it to ignore Ctrl-C, still does."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        yield
        return
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)
    usual = threading.stack_size(_STACK_BYTES)
    threading.Thread(target=_watch, args=[signals], daemon=True).start()
    threading.stack_size(usual)
    try:
        signal.signal(signal.SIGINT, _on_signal)
        yield
    except BaseException as error:
        if not _pressed or (isinstance(error, SystemExit) and not error.code):  # a server's way to stop
            raise
        with suppress(OSError, ValueError):
            sys.stdout.flush()
        # A shell leaves its loop only if the command died of the signal.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
