"""A packed recogniser: one file with all that it takes to read ink."""

import hashlib
import inspect
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.cache import cached
from pyhwr.base.store import Arrays, Header, under_prefix, with_prefix
from pyhwr.decoder.decoder import Decoder
from pyhwr.decoder.grammar import Grammar, word_grammar
from pyhwr.decoder.graph import Graph, build_graph
from pyhwr.decoder.options import SearchOptions
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import RECOGNIZER_FORMAT, find_model, is_recognizer, pack_model, unpack_model
from pyhwr.lm.automaton import to_automaton
from pyhwr.lm.extend import with_words
from pyhwr.lm.ngram import UNKNOWN, NgramModel, Ngrams
from pyhwr.lm.tokens import tokenize
from pyhwr.reader.confidence import Calibration
from pyhwr.writers.background import Background, load_background

_WIDENING = 3.0
# A network for any ink drops characters more often than it invents them. It is trained with even odds of
# staying in a state, and searched with these, which credit each character with a nat. Tuned on valid1.
_ANY_INK_LOOP_PROB = 0.38
_CACHED_GRAPHS = 4  # each list of expected words has a graph of its own
_GRAPH_BUILDERS = (tokenize, with_words, to_automaton, word_grammar, build_graph)


def _pack_lm(lm: NgramModel) -> tuple[Header, Arrays]:
    arrays: Arrays = {}
    for length, order in enumerate(lm.orders, 1):
        # Sorted ids compress far better by column.
        columns = {"ids": order.ids.T.copy(), "log_prob": order.log_prob, "backoff": order.backoff}
        arrays |= with_prefix(str(length), columns)
    return {"words": lm.words, "order": len(lm.orders)}, arrays


def _unpack_lm(header: Header, arrays: Arrays) -> NgramModel:
    parts = (under_prefix(str(length + 1), arrays) for length in range(header["order"]))
    return NgramModel(
        header["words"], [Ngrams(part["ids"].T, part["log_prob"], part["backoff"]) for part in parts]
    )


def _lm_bytes(lm: NgramModel) -> Iterator[bytes]:
    header, arrays = _pack_lm(lm)
    yield json.dumps(header).encode()
    yield from (array.tobytes() for array in arrays.values())


class LanguageModels(NamedTuple):
    words: NgramModel
    characters: NgramModel | None  # spells the other words


@dataclass(frozen=True, eq=False)
class Bundle:
    """It holds the language models, not their graph, so that users can add words.

    language_models: unpacks them, which a cached graph spares. origin: a digest of the file that they are
    in; empty if there is none, and then no graph is cached.
    """

    model: Model
    language_models: Callable[[], LanguageModels]
    unknown_cost: float
    search: SearchOptions
    background: Background | None
    calibration: Calibration | None = None
    origin: bytes = b""

    def widened(self) -> "Bundle":
        """With wider beams, for a second pass to choose from more paths."""
        beam, lattice_beam = self.search.beam + _WIDENING, self.search.lattice_beam + _WIDENING
        return replace(self, search=replace(self.search, beam=beam, lattice_beam=lattice_beam))

    def _grammar(self, lm: NgramModel | None, phrases: Sequence[str]) -> Grammar:
        own, character_lm = self.language_models()
        lm, alphabet = with_words(lm or own, phrases), self.model.topology.characters
        return word_grammar(lm, alphabet, character_lm if UNKNOWN in lm.words else None, self.unknown_cost)

    def decoder(self, lm: NgramModel | None = None, phrases: Sequence[str] = ()) -> Decoder:
        """With the bundle's language model or another, and words to expect.

        A language model with no unknown word is a closed vocabulary.
        """
        topology = self.model.topology
        if self.model.frontend and self.model.frontend.any_ink and self.model.emission.kind == "neural":
            topology = replace(topology, loop_prob=np.full(topology.num_states, _ANY_INK_LOOP_PROB))
        if not self.origin:
            return Decoder(topology, self._grammar(lm, phrases), self.search)

        def build() -> tuple[Header, Arrays]:
            grammar = self._grammar(lm, phrases)
            header, arrays = grammar.pack()
            graph = build_graph(grammar, topology)
            return header, with_prefix("grammar", arrays) | with_prefix("graph", graph.pack())

        settings = json.dumps([topology.characters, self.unknown_cost, sorted(set(phrases))]).encode()
        code = [Path(inspect.getfile(builder)).read_bytes() for builder in _GRAPH_BUILDERS]
        key = [self.origin, settings, *code, *(_lm_bytes(lm) if lm else ())]
        header, arrays = cached("graph", key, build, _CACHED_GRAPHS)
        grammar = Grammar.unpack(header, under_prefix("grammar", arrays))
        return Decoder(topology, grammar, self.search, Graph.unpack(under_prefix("graph", arrays)))


def save_bundle(bundle: Bundle, path: Path) -> None:
    lm, character_lm = bundle.language_models()
    parts = {"model": pack_model(bundle.model), "lm": _pack_lm(lm)}
    if character_lm:
        parts["speller"] = _pack_lm(character_lm)
    if bundle.background:
        parts["background"] = bundle.background.pack()
    header: Header = {"unknown_cost": bundle.unknown_cost, "search": asdict(bundle.search)}
    if bundle.calibration:
        header["calibration"] = bundle.calibration.weights.tolist()
    arrays: Arrays = {}
    for name, (part_header, part_arrays) in parts.items():
        header[name] = part_header
        arrays |= with_prefix(name, part_arrays)
    RECOGNIZER_FORMAT.save(path, header, arrays, compress=True)


def load_bundle(name: Path | str | None = None) -> Bundle:
    """Read a file from `pyhwr pack-recognizer`; by default, the one that comes with pyhwr."""
    path = find_model(name).absolute()

    def language_models() -> LanguageModels:
        with RECOGNIZER_FORMAT.open(path, ("lm/", "speller/")) as (header, arrays):
            words, characters = (
                _unpack_lm(header[part], under_prefix(part, arrays)) if part in header else None
                for part in ("lm", "speller")
            )
            if words is None:
                raise KeyError("lm")
            return LanguageModels(words, characters)

    with RECOGNIZER_FORMAT.open(find_model(name), ("model/", "background/")) as (header, arrays):
        with path.open("rb") as stream:
            origin = hashlib.file_digest(stream, "sha256").digest()
        writers = header.get("background")
        return Bundle(
            unpack_model(header["model"], under_prefix("model", arrays)),
            language_models,
            float(header["unknown_cost"]),
            SearchOptions(**header["search"]),
            Background.unpack(writers, under_prefix("background", arrays)) if writers else None,
            Calibration(np.array(header["calibration"], np.float64)) if "calibration" in header else None,
            origin,
        )


def load_any_background(name: Path) -> Background | None:
    """From a file of its own, or from a packed recogniser."""
    return load_bundle(name).background if is_recognizer(name) else load_background(name)
