"""Kaldi's keyword lists, and searching lattices and transcripts for them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.formats.keyed import read_keyed
from pyhwr.lattice.folding import fold
from pyhwr.lattice.keywords import Keywords, Occurrence, occurrences
from pyhwr.lattice.tables import Entry
from pyhwr.lm.tokens import SPACE_TOKEN, Spelling, spelling

_MARK = re.compile(r"<\w+>|\[[\w-]+\]|![A-Z_]+|#\d+")  # such as <unk>, [noise] and !SIL


class KeywordList:
    """A line has an id and its words, or one word that is its own id.

    verbatim: match words exactly, rather than without case, accents and punctuation.
    """

    def __init__(self, path: Path | str, verbatim: bool = False) -> None:
        self._verbatim = verbatim
        self._ids: dict[str, list[str]] = defaultdict(list)
        for key, text in read_keyed(path).items():
            if not (words := self._words(text or key)):
                raise InputError(
                    f"{path}: the keyword {key} has no letter or digit. Give --verbatim to find it."
                )
            self._ids[" ".join(words)].append(key)
        if not self._ids:
            raise InputError(f"{path}: holds no keyword. Give an id and its words on each line.")
        self._keywords = Keywords(self._ids)

    @property
    def texts(self) -> frozenset[str]:
        return self._keywords.texts

    def _fold(self, word: str) -> str:
        return word if self._verbatim or _MARK.fullmatch(word) else fold(word)

    def _words(self, text: str) -> list[str]:
        return split_fields(" ".join(map(self._fold, split_fields(text))))

    def search(self, entry: Entry, floor: float = 0.0) -> Iterator[tuple[str, Occurrence]]:
        """Each occurrence with its keyword's id. A lattice without words is searched by its word ids."""
        of_characters = entry.is_of_characters

        def spell(word: int) -> Spelling:
            label = str(word) if entry.words is None else entry.words[word]
            if of_characters:
                return Spelling(" " if label == SPACE_TOKEN else self._fold(label), True, True)
            token = spelling(label)
            return token._replace(text=self._fold(token.text))

        for found in occurrences(entry.lattice, entry.scales, spell, self._keywords, floor):
            yield from ((key, found) for key in self._ids[found.text])

    def counts(self, transcript: str) -> Counter[str]:
        """How often each keyword stands in a text, by its id."""
        words, counts = self._words(transcript), Counter[str]()
        for first in range(len(words)):
            for stop in range(first + 1, len(words) + 1):
                if (text := " ".join(words[first:stop])) not in self._keywords.beginnings:
                    break
                counts.update(self._ids.get(text, ()))
        return counts
