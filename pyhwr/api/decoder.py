"""`pyhwr.Decoder`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from os import PathLike, fspath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhwr.api.arrays import as_floats
from pyhwr.api.model import Model
from pyhwr.base.errors import InputError
from pyhwr.decoder.ctc.decoder import ORIGIN, CtcDecoder
from pyhwr.decoder.ctc.labels import Labels, parse_labels, read_labels
from pyhwr.decoder.ctc.options import CtcOptions
from pyhwr.decoder.decoder import Decoder as HmmDecoder
from pyhwr.decoder.grammar import character_loop, word_grammar
from pyhwr.decoder.options import TUNED, SearchOptions, checked_options
from pyhwr.hmm.model_file import is_recognizer
from pyhwr.lattice.public import Lattice
from pyhwr.lm.extend import with_words
from pyhwr.lm.language_model import LanguageModel

_Decode = Callable[[np.ndarray], Lattice]


class Decoder:
    """Turns the scores of one line into a lattice. Make it once; threads may share it.

    Args:
        model: For any CTC network, its labels: a list in the order of the columns, where `""` is the blank,
            a dictionary of each label's column, or the path of a file that `pyhwr ctc-decode` takes.
            For scores of HMM states, a `Model`.
        lm: A language model or its path. Without one, a packed recogniser uses its own, and anything else
            reads any sequence of its labels.
        words: Words to expect, such as names.
        settings: For CTC, `lm_weight`, `word_ins_penalty`, `unknown_cost`, `beam`, `lattice_beam` and
            `max_active`, as `pyhwr ctc-decode` has them. For a `Model`, those of `pyhwr gmm-latgen-faster`,
            such as `acoustic_scale`; by default they suit the model.
    """

    def __init__(
        self,
        model: Model | Sequence[str] | Mapping[str, int] | str | PathLike[str],
        lm: LanguageModel | str | PathLike[str] | None = None,
        *,
        words: Iterable[str] = (),
        **settings: float,
    ) -> None:
        expected = [words] if isinstance(words, str) else list(words)
        try:
            lm = lm if lm is None or isinstance(lm, LanguageModel) else LanguageModel(lm)
            if isinstance(model, Model):
                self._decode = _of_hmms(model, lm, expected, settings)
            else:
                self._decode = _of_labels(_labels(model), lm, expected, settings)
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}.") from None

    def decode(self, scores: ArrayLike) -> Lattice:
        """The likely readings of a line. The best is the lattice's `text`.

        Args:
            scores: A row for each frame: CTC's logits or log probabilities, or what `Model.score` gives.
        """
        return self._decode(as_floats(scores, "scores"))


def _labels(given: Any) -> Labels:
    if isinstance(given, str | PathLike):
        return read_labels(fspath(given))
    if not isinstance(given, Iterable):
        raise InputError(f"a Decoder needs a pyhwr.Model or a network's labels, not {type(given).__name__}.")
    return parse_labels(given if isinstance(given, Mapping) else list(given))


def _of_labels(
    labels: Labels, lm: LanguageModel | None, words: list[str], settings: dict[str, Any]
) -> _Decode:
    decoder = CtcDecoder(labels, lm, checked_options(CtcOptions, settings), words)
    return lambda scores: Lattice(*decoder.decode(scores), decoder.scales, ORIGIN, lm)


def _of_hmms(model: Model, lm: LanguageModel | None, words: list[str], settings: dict[str, Any]) -> _Decode:
    if lm and lm._is_binary:
        raise InputError(
            f"{lm._path}: a Model's graph needs the ARPA file. Use this one to rescore lattices."
        )
    topology, kind = model._model.topology, model._model.emission.kind
    if is_recognizer(model._path):
        from pyhwr.reader.bundle import load_bundle

        bundle = load_bundle(model._path)
        options = checked_options(SearchOptions, asdict(bundle.search) | settings)
        decoder = bundle.with_search(options).decoder(lm._ngrams if lm else None, words)
    elif lm:
        options = checked_options(SearchOptions, TUNED.get(kind, {}) | settings)
        decoder = HmmDecoder(
            topology, word_grammar(with_words(lm._ngrams, words), topology.characters), options
        )
    elif words:
        raise InputError("words to expect need a language model, or a packed recogniser.")
    else:
        decoder = HmmDecoder(
            topology, character_loop(topology.characters), checked_options(SearchOptions, settings)
        )
    return lambda scores: Lattice(
        decoder.decode(scores), decoder.grammar.symbols, decoder.options.scales, lm=lm
    )
