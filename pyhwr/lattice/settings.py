"""What a Kaldi table of lattices records beside itself: the scales of its search, and the words it uses."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.settings import Settings, damaged, settings_by_archive
from pyhwr.lattice.lattice import EPSILON, Scales
from pyhwr.lm.tokens import SPACE_TOKEN

MAX_WORD_ID = 2**24
_OWN = ("scales", "scales_by_key", "words")


class Recorded(NamedTuple):
    """The settings of a table. `origin` holds those that pass unchanged to every table made from it."""

    scales: Scales | None  # None if its archives disagree, or some do not say
    scales_by_key: dict[str, Scales]  # of the lattices that differ from the first
    words: dict[int, str]
    origin: Settings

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
    """None for lattices that another program wrote, or that come down a pipe."""
    archives = list(settings_by_archive(rspecifier).values())
    if not any("scales" in settings for settings in archives):
        return None
    words: dict[int, str] = {}
    try:
        scales = {Scales(**settings["scales"]) if "scales" in settings else None for settings in archives}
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
    origin = {
        name: value
        for name, value in archives[0].items()
        if name not in _OWN and all(settings.get(name) == value for settings in archives)
    }
    return Recorded(scales.pop() if len(scales) == 1 else None, by_key, words, origin)


class Recorder:
    """Gathers the `settings` of a table while its lattices are written."""

    def __init__(self) -> None:
        self.settings: dict[str, Any] = {}
        self._scales: Scales | None = None
        self._known: dict[int, str] | None = None
        self._words: dict[int, str] = {}

    def add(
        self, key: str, ids: np.ndarray, symbols: Sequence[str] | None, scales: Scales, source: Recorded
    ) -> None:
        if self._scales is None:
            self._scales = scales
            if symbols and SPACE_TOKEN in symbols:  # it marks a table of characters, even where it is unused
                self._words[symbols.index(SPACE_TOKEN)] = SPACE_TOKEN
            self.settings.update(source.origin, scales=asdict(scales), words=self._words)
        elif scales != self._scales:
            self.settings.setdefault("scales_by_key", {})[key] = asdict(scales)
        if symbols is not None:
            self._words.update({i: symbols[i] for i in np.unique(ids).tolist() if i != EPSILON})
        elif source.words is not self._known:
            self._known = source.words
            self._words.update(source.words)
