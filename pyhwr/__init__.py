"""On-line handwriting recognition with HMMs, in the style of Kaldi and HTK.

The names in `__all__` are the public Python interface. The modules below are internal.
"""

from typing import TYPE_CHECKING, Any

from pyhwr.errors import InputError

if TYPE_CHECKING:
    from pyhwr.export.serialise import save
    from pyhwr.recognition.recognizer import Recognizer
    from pyhwr.recognition.result import Block, Drawing, Line, Result, UnreadLine, Word
    from pyhwr.retrieval.finder import Hit, find

__all__ = [
    "Block",
    "Drawing",
    "Hit",
    "InputError",
    "Line",
    "Recognizer",
    "Result",
    "UnreadLine",
    "Word",
    "find",
    "save",
]
_MODULES = {
    "Recognizer": "recognition.recognizer",
    "save": "export.serialise",
    "find": "retrieval.finder",
    "Hit": "retrieval.finder",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that commands which need none of this start quickly."""
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(f"module 'pyhwr' has no attribute {name!r}")
    return getattr(import_module("pyhwr." + _MODULES.get(name, "recognition.result")), name)
