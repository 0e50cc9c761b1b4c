"""On-line handwriting recognition with HMMs, in the style of Kaldi and HTK.

The names in `__all__` are the public Python interface. The modules below are internal.
"""

from typing import TYPE_CHECKING, Any

from pyhwr.base.errors import InputError

if TYPE_CHECKING:
    from pyhwr.apps.export.saving import save
    from pyhwr.apps.index.finder import Hit, find
    from pyhwr.reader.recognizer import Recognizer
    from pyhwr.reader.result import Block, Drawing, Line, Result, UnreadLine, Word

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
    "Recognizer": "reader.recognizer",
    "save": "apps.export.saving",
    "find": "apps.index.finder",
    "Hit": "apps.index.finder",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that commands which need none of this start quickly."""
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(f"module 'pyhwr' has no attribute {name!r}")
    return getattr(import_module("pyhwr." + _MODULES.get(name, "reader.result")), name)
