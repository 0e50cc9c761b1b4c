"""A packed recogniser: one file with all that it takes to read ink."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from pyhwr.hmm.model import Model
from pyhwr.lm.extend import with_words
from pyhwr.lm.ngram import UNKNOWN, NgramModel, Ngrams
from pyhwr.model_file import RECOGNIZER_FORMAT, find_model, pack_model, unpack_model
from pyhwr.search.decoder import Decoder, SearchOptions
from pyhwr.search.grammar import word_grammar
from pyhwr.store import Arrays, Header, under_prefix, with_prefix
from pyhwr.writers.background import Background


@dataclass(frozen=True, eq=False)
class Bundle:
    """It holds the language models, not their graph, so that users can add words."""

    model: Model
    lm: NgramModel
    character_lm: NgramModel | None
    unknown_cost: float
    search: SearchOptions
    background: Background | None

    def decoder(self, lm: NgramModel | None = None, phrases: Sequence[str] = ()) -> Decoder:
        """With the bundle's language model, or another. One with no unknown word is a closed vocabulary."""
        lm, topology = with_words(lm or self.lm, phrases), self.model.topology
        character_lm = self.character_lm if UNKNOWN in lm.words else None
        return Decoder(
            topology, word_grammar(lm, topology.characters, character_lm, self.unknown_cost), self.search
        )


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


def save_bundle(bundle: Bundle, path: Path) -> None:
    parts = {"model": pack_model(bundle.model), "lm": _pack_lm(bundle.lm)}
    if bundle.character_lm:
        parts["speller"] = _pack_lm(bundle.character_lm)
    if bundle.background:
        parts["background"] = bundle.background.pack()
    header: Header = {"unknown_cost": bundle.unknown_cost, "search": asdict(bundle.search)}
    arrays: Arrays = {}
    for name, (part_header, part_arrays) in parts.items():
        header[name] = part_header
        arrays |= with_prefix(name, part_arrays)
    RECOGNIZER_FORMAT.save(path, header, arrays, compress=True)


def load_bundle(path: Path | str | None = None) -> Bundle:
    """Read a file from `pyhwr pack-recognizer`; by default, the one that comes with pyhwr."""
    with RECOGNIZER_FORMAT.open(find_model(path)) as (header, arrays):

        def part(name: str) -> tuple[Header, Arrays]:
            return header[name], under_prefix(name, arrays)

        return Bundle(
            unpack_model(*part("model")),
            _unpack_lm(*part("lm")),
            _unpack_lm(*part("speller")) if "speller" in header else None,
            float(header["unknown_cost"]),
            SearchOptions(**header["search"]),
            Background.unpack(*part("background")) if "background" in header else None,
        )
