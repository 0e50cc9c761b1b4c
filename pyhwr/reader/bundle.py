"""A packed recogniser: one file with a model, a pack for each language, and the numbers tuned for them."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from pyhwr.base.cache import cached
from pyhwr.base.code import code_digest
from pyhwr.base.errors import InputError
from pyhwr.base.store import Arrays, Header, under_prefix, with_prefix
from pyhwr.decoder.decoder import Decoder
from pyhwr.decoder.grammar import Grammar, word_grammar
from pyhwr.decoder.graph import Graph, build_graph
from pyhwr.decoder.options import SearchOptions
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import RECOGNIZER_FORMAT, find_model, is_recognizer, pack_model, unpack_model
from pyhwr.lm.extend import with_words
from pyhwr.lm.letter_statistics import letter_statistics
from pyhwr.lm.ngram import UNKNOWN, LanguageModels, NgramModel
from pyhwr.reader.confidence import Calibration
from pyhwr.reader.language import UNNAMED, LanguagePack, digest_of, load_pack, unpack_lm
from pyhwr.reader.tuning import Tuning
from pyhwr.writers.background import Background, load_background

_WIDENING = 3.0
_CACHED_GRAPHS = 12  # each language, with each list of expected words, has a graph of its own
_GRAPH_CODE = ("pyhwr.lm.extend", "pyhwr.decoder.graph")
# Version 1 stored the self-loop probability that a network for any ink was trained with, 0.5, and was decoded
# with this one: an insertion bonus of about 1 per character.
_VERSION_1_SELF_LOOP = 0.38


@dataclass(frozen=True, eq=False)
class Bundle:
    """packs: the first is the main one, which Kaldi-style commands use."""

    model: Model
    packs: tuple[LanguagePack, ...]
    tuning: Tuning = field(default_factory=Tuning)
    background: Background | None = None
    calibration: Calibration | None = None
    # To decode with in place of the model's own, which stays as it is for the profiles that were made for it.
    self_loop: float | None = None

    @property
    def search(self) -> SearchOptions:
        return self.packs[0].search

    @property
    def decoded_model(self) -> Model:
        return with_self_loop(self.model, self.self_loop) if self.self_loop else self.model

    def with_search(self, search: SearchOptions) -> "Bundle":
        return replace(self, packs=tuple(replace(pack, search=search) for pack in self.packs))

    def widened(self) -> "Bundle":
        """With wider beams, for a second pass to choose from more paths."""

        def wider(search: SearchOptions) -> SearchOptions:
            return replace(search, beam=search.beam + _WIDENING, lattice_beam=search.lattice_beam + _WIDENING)

        return replace(self, packs=tuple(replace(pack, search=wider(pack.search)) for pack in self.packs))

    def packs_for(self, languages: Sequence[str]) -> tuple[LanguagePack, ...]:
        """By their codes, in any case, or from files of `make-language`. With none, all of its own."""
        own = {pack.code.casefold(): pack for pack in self.packs if pack.code}
        chosen: dict[str, LanguagePack] = {}
        for name in languages:
            if not (pack := own.get(name.casefold())) and not Path(name).exists():
                known = f"It has {', '.join(pack.code for pack in own.values())}" if own else "It names none"
                raise InputError(
                    f"the recogniser has no language {name!r}. {known}. For another, give the file of a pack "
                    "from pyhwr make-language."
                )
            pack = pack or load_pack(name)
            chosen[pack.code] = pack
        return tuple(chosen.values()) or self.packs

    def decoder(
        self, lm: NgramModel | None = None, phrases: Sequence[str] = (), pack: LanguagePack | None = None
    ) -> Decoder:
        """For the main language or that of `pack`, with its word model or another, and words to expect.

        A language model with no unknown word is a closed vocabulary.
        """
        topology, language = self.decoded_model.topology, pack or self.packs[0]

        def build() -> tuple[Header, Arrays]:
            own, speller = language.models()
            words = with_words(lm or own, phrases)
            speller = speller if UNKNOWN in words.words else None
            grammar = word_grammar(words, topology.characters, speller, language.unknown_cost)
            header, arrays = grammar.pack()
            graph = build_graph(grammar, topology)
            return header, with_prefix("grammar", arrays) | with_prefix("graph", graph.pack())

        settings = [
            language.digest,
            digest_of(lm),
            topology.characters,
            language.unknown_cost,
            sorted({*phrases}),
        ]
        key = [json.dumps(settings).encode(), code_digest(*_GRAPH_CODE)]
        header, arrays = cached("graph", key, build, _CACHED_GRAPHS)
        grammar = Grammar.unpack(header, under_prefix("grammar", arrays))
        return Decoder(topology, grammar, language.search, Graph.unpack(under_prefix("graph", arrays)))


def with_self_loop(model: Model, probability: float) -> Model:
    topology = replace(model.topology, loop_prob=np.full(model.topology.num_states, probability))
    return replace(model, topology=topology)


def save_bundle(bundle: Bundle, path: Path, fragments: Sequence[str] = ()) -> None:
    """`fragments` are dates, codes and signs as they are typed, for `load_fragments`."""
    header: Header = {"search": asdict(bundle.search), "tuning": bundle.tuning.pack(), "packs": []}
    if bundle.calibration:
        header["calibration"] = bundle.calibration.pack()
    header["model"], of_model = pack_model(bundle.decoded_model)
    arrays = with_prefix("model", of_model) | {
        "fragments": np.frombuffer("\n".join(fragments).encode(), np.uint8)
    }
    if bundle.background:
        header["background"], of_background = bundle.background.pack()
        arrays |= with_prefix("background", of_background)
    for number, pack in enumerate(bundle.packs):
        pack_header, small, large = pack.pack()
        header["packs"].append(pack_header)
        arrays |= with_prefix(f"small/{number}", small) | with_prefix(f"packs/{number}", large)
    # What every run loads is stored plainly, since inflating it would take a tenth of a second.
    RECOGNIZER_FORMAT.save(path, header, arrays, compress=("packs/", "fragments"))


def _from_version_1(path: Path, header: Header, model: Model, background: Background | None) -> Bundle:
    """It has one language with no name, and none of the numbers that `Tuning` holds."""

    def models() -> LanguageModels:
        with RECOGNIZER_FORMAT.open(path, ("lm/", "speller/")) as (_, arrays):
            words = unpack_lm(under_prefix("lm", arrays), header["lm"]["words"])
            if "speller" not in header:
                return LanguageModels(words, None)
            return LanguageModels(
                words, unpack_lm(under_prefix("speller", arrays), header["speller"]["words"])
            )

    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    search, unknown_cost = SearchOptions(**header["search"]), float(header["unknown_cost"])
    pack = LanguagePack(UNNAMED, models, digest, unknown_cost, search, letter_statistics([]))
    for_any_ink = model.frontend and model.frontend.any_ink and model.emission.kind == "neural"
    self_loop = _VERSION_1_SELF_LOOP if for_any_ink else None
    calibration = (
        Calibration(np.array(header["calibration"], np.float64)) if "calibration" in header else None
    )
    return Bundle(model, (pack,), Tuning.usual(model.frontend), background, calibration, self_loop)


def load_bundle(name: Path | str | None = None) -> Bundle:
    """Read a file from `pyhwr pack-recognizer`; by default, the one that comes with pyhwr."""
    path = find_model(name).absolute()
    with RECOGNIZER_FORMAT.open(find_model(name), ("model/", "background/", "small/")) as (header, arrays):
        model, writers = (
            unpack_model(header["model"], under_prefix("model", arrays)),
            header.get("background"),
        )
        background = Background.unpack(writers, under_prefix("background", arrays)) if writers else None
        if header["version"] == 1:
            return _from_version_1(path, header, model, background)
        packs = tuple(
            LanguagePack.unpack(
                pack, under_prefix(f"small/{n}", arrays), RECOGNIZER_FORMAT, path, f"packs/{n}/"
            )
            for n, pack in enumerate(header["packs"])
        )
        if not packs:
            raise ValueError("it has no language")
        calibration = Calibration.unpack(header["calibration"]) if "calibration" in header else None
        return Bundle(model, packs, Tuning.unpack(header["tuning"]), background, calibration)


def load_fragments(name: Path | str | None) -> list[str]:
    """What `make-language` sets among a new language's words, so that it can read numbers and signs."""
    with RECOGNIZER_FORMAT.open(find_model(name), "fragments") as (_, arrays):
        return arrays["fragments"].tobytes().decode().splitlines() if arrays else []


def load_any_background(name: Path) -> Background | None:
    """From a file of its own, or from a packed recogniser."""
    return load_bundle(name).background if is_recognizer(name) else load_background(name)
