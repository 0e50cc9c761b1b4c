"""What a Kaldi table of lattices records beside itself: the scales of its search, and the words it uses."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.pipes import is_heard
from pyhwr.formats.settings import Settings, damaged, settings_by_archive, shared_settings
from pyhwr.formats.streams import files_behind, is_file_name
from pyhwr.lattice.lattice import EPSILON, CompactLattice, Scales
from pyhwr.lm.tokens import SPACE_TOKEN

MAX_WORD_ID = 2**24
_OWN = ("scales", "scales_by_key", "words")

log = logging.getLogger(__name__)


class Recorded(NamedTuple):
    """The settings of a table. `origin` holds those that pass unchanged to every table made from it."""

    scales: Scales | None  # None if its archives disagree, or some do not say
    scales_by_key: dict[str, Scales]  # of the lattices that differ from the first
    words: dict[int, str]
    origin: Settings

    @property
    def lm_order(self) -> int | None:
        """How much of its LM the graph used, if the table says."""
        order = self.origin.get("lm_order")
        return order if isinstance(order, int) and order > 0 else None

    def symbols(self) -> list[str] | None:
        """The words by id, as `read_symbols` gives them."""
        if not self.words:
            return None
        return ["<eps>", *(self.words.get(index, "") for index in range(1, max(self.words) + 1))]

    def check(self, symbols: Sequence[str], source: str) -> None:
        for index, word in self.words.items():
            if index < len(symbols) and symbols[index] and symbols[index] != word:
                raise InputError(
                    f"{source}: the word id {index} stands for {word!r} here, but for {symbols[index]!r} in "
                    "the symbol table. Give the words.txt that the lattices were made with."
                )


def read_recorded(rspecifier: str) -> Recorded | None:
    """None for lattices that another program wrote."""
    archives = list(settings_by_archive(rspecifier).values())
    if not any("scales" in settings for settings in archives):
        return None
    words: dict[int, str] = {}
    try:
        scales = {Scales(**settings["scales"]) if settings.get("scales") else None for settings in archives}
        by_key = {key: Scales(**own) for s in archives for key, own in s.get("scales_by_key", {}).items()}
        pairs = [(int(index), word) for s in archives for index, word in s.get("words", {}).items()]
    except (TypeError, ValueError, AttributeError):
        raise damaged(rspecifier) from None
    for index, word in pairs:
        if not (0 <= index <= MAX_WORD_ID and isinstance(word, str)):
            raise damaged(rspecifier)
        if words.setdefault(index, word) != word:
            raise InputError(
                f"{rspecifier}: joins archives with different symbol tables: the word id {index} stands for "
                f"{words[index]!r} and for {word!r}. Read them one by one."
            )
    origin = {name: value for name, value in shared_settings(archives).items() if name not in _OWN}
    return Recorded(scales.pop() if len(scales) == 1 else None, by_key, words, origin)


class Recorder:
    """Gathers the `settings` of a table while its lattices are written."""

    def __init__(self) -> None:
        self.settings: dict[str, Any] = {}
        self._scales: Scales | None = None
        self._inherited: dict[int, str] | None = None
        self._words: dict[int, str] = {}
        self._ids: dict[str, int] = {}
        self._free_id = 1

    def add(
        self,
        key: str,
        lattice: CompactLattice,
        symbols: Sequence[str] | None,
        scales: Scales,
        source: Recorded,
    ) -> CompactLattice:
        """The lattice to write. Its ids change only if an earlier lattice used them for other words."""
        if self._scales is None:
            self._scales = scales
            if symbols and SPACE_TOKEN in symbols:  # it marks a table of characters, even where it is unused
                self._id_of(SPACE_TOKEN, symbols.index(SPACE_TOKEN))
            is_known = source.scales is not None or scales != Scales()
            self.settings.update(
                source.origin, scales=asdict(scales) if is_known else None, words=self._words
            )
        elif scales != self._scales:
            self.settings.setdefault("scales_by_key", {})[key] = asdict(scales)
        if symbols is None:
            if source.words is not self._inherited:
                self._inherited = source.words
                self._words.update(source.words)
            return lattice
        used = sorted({*lattice.word.tolist()})
        ids = [index if index == EPSILON else self._id_of(symbols[index], index) for index in used]
        if ids == used:
            return lattice
        return replace(lattice, word=np.array(ids, np.int32)[np.searchsorted(used, lattice.word)])

    def _id_of(self, word: str, wanted: int) -> int:
        if self._words.get(wanted, word) != word:
            wanted = self._ids.get(word, self._free_id)
        self._words[wanted] = word
        self._ids.setdefault(word, wanted)
        self._free_id = max(self._free_id, wanted + 1)
        return wanted

    def warn_if_lost(self, wspecifier: str) -> None:
        """Unless it is heard, a pipe's reader would take every scale as 1."""
        name = wspecifier.partition(":")[2]
        if self._scales not in (None, Scales()) and not (
            is_heard(name) or is_file_name(name) or files_behind(name)
        ):
            assert self._scales
            log.warning(
                "This pipe does not carry the lattices' scales. Give its reader --settings-of=TABLE, with "
                "the table that they came from, or --acoustic-scale=%g --word-ins-penalty=%g.",
                *(self._scales.acoustic, self._scales.word_penalty),
            )
