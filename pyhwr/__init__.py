"""On-line handwriting recognition with HMMs, in the style of Kaldi and HTK.

The names in `__all__` are the public Python interface. The modules below are internal.
"""

from typing import TYPE_CHECKING, Any

from pyhwr.errors import InputError

if TYPE_CHECKING:
    from pyhwr.recognition.recognizer import Recognizer
    from pyhwr.recognition.result import Block, Drawing, Line, Result, UnreadLine, Word

__all__ = ["Block", "Drawing", "InputError", "Line", "Recognizer", "Result", "UnreadLine", "Word"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that commands which need none of this start quickly."""
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(f"module 'pyhwr' has no attribute {name!r}")
    module = "recognizer" if name == "Recognizer" else "result"
    return getattr(import_module(f"pyhwr.recognition.{module}"), name)
