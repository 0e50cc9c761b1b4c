"""On-line handwriting recognition with HMMs, in the style of Kaldi and HTK.

The names in `__all__` are the public Python interface. The modules below are internal.
"""

from typing import TYPE_CHECKING

from pyhwr.base.errors import InputError

if TYPE_CHECKING:
    from pyhwr.api.decoder import Decoder
    from pyhwr.api.ink import Features, compute_features, read_ink
    from pyhwr.api.model import Alignment, Model
    from pyhwr.apps.export.saving import save
    from pyhwr.apps.index.finder import Hit, find
    from pyhwr.data.tables import TableWriter, read_table
    from pyhwr.features.frontend import FrontEnd
    from pyhwr.hmm.align import Span
    from pyhwr.hmm.emission import Emission
    from pyhwr.ink.ink import Ink
    from pyhwr.lattice.public import Hypothesis, Lattice, Token
    from pyhwr.lm.language_model import LanguageModel
    from pyhwr.reader.recognizer import Recognizer
    from pyhwr.reader.result import Block, Drawing, Line, Result, TypedBlock, UnreadLine, Word
    from pyhwr.scoring.public import Comparison, Score, compare, score

__all__ = [
    "Alignment",
    "Block",
    "Comparison",
    "Decoder",
    "Drawing",
    "Emission",
    "Features",
    "FrontEnd",
    "Hit",
    "Hypothesis",
    "Ink",
    "InputError",
    "LanguageModel",
    "Lattice",
    "Line",
    "Model",
    "Recognizer",
    "Result",
    "Score",
    "Span",
    "TableWriter",
    "Token",
    "TypedBlock",
    "UnreadLine",
    "Word",
    "compare",
    "compute_features",
    "find",
    "read_ink",
    "read_table",
    "save",
    "score",
]
_NAMES_BY_MODULE = {
    "api.decoder": "Decoder",
    "api.ink": "Features compute_features read_ink",
    "api.model": "Alignment Model",
    "apps.export.saving": "save",
    "apps.index.finder": "Hit find",
    "data.tables": "TableWriter read_table",
    "features.frontend": "FrontEnd",
    "hmm.align": "Span",
    "hmm.emission": "Emission",
    "ink.ink": "Ink",
    "lattice.public": "Hypothesis Lattice Token",
    "lm.language_model": "LanguageModel",
    "reader.recognizer": "Recognizer",
    "reader.result": "Block Drawing Line Result TypedBlock UnreadLine Word",
    "scoring.public": "Comparison Score compare score",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that commands which need none of this start quickly."""
    from importlib import import_module

    for module, names in _NAMES_BY_MODULE.items():
        if name in names.split():
            return getattr(import_module(f"pyhwr.{module}"), name)
    raise AttributeError(f"module 'pyhwr' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
