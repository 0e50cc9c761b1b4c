"""Making running text look like notes, so that a language model learns from books how people write by hand.

A written line starts and ends anywhere in a sentence, may lack its capital and its full stop, and holds
numbers and signs that books do not have.
"""

import random
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from itertools import chain, pairwise

from pyhwr.lm.text import cut_into_lines
from pyhwr.lm.tokens import JOINER, is_word, tokenize

Lines = list[list[str]]

_LINE_LENGTH = 16  # tokens
_NOTE_SHARE = 0.45  # of sentences, which stand alone; half of them lose their full stop
_HYPHENATED_SHARE = 0.1  # of the long words that begin a line, which then begin on the line before
_HEADING_SHARE = 0.08  # of lines, which are repeated in capitals or in title case
_ELIDED_BEFORE = 60  # distinct words, for a prefix such as the French l' to be a token of its own
_SYLLABLE = re.compile("(?<=..)(?:[cstp]h|[^aeiouy])[aeiouy].")  # roughly, how one begins
# What a hand writes for typographic signs. The soft hyphen and the byte-order mark are not written.
_BY_HAND = str.maketrans(
    dict.fromkeys("‘’‚‹›´", "'")
    | dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("–−‐‑", "-")
    | dict.fromkeys("\u00ad\ufeff", "")
    | {"—": " - ", "…": "...", "º": "°", "ª": "a", "µ": "μ"}
)


def by_hand(line: str) -> str:
    return line if line.isascii() else unicodedata.normalize("NFC", line).translate(_BY_HAND)


def tokenized(lines: Iterable[str], alphabet: Collection[str]) -> tuple[Lines, Counter[str]]:
    """The lines that can be written in the alphabet, and for each other character the lines that it cost."""
    of_word, known = cache(tokenize), frozenset(alphabet)
    kept, lost = [], Counter[str]()
    for words in map(str.split, map(by_hand, lines)):
        if missing := set("".join(words)) - known:
            lost.update(missing)
        elif words:
            kept.append(list(chain.from_iterable(map(of_word, words))))
    return kept, lost


def split_elisions(texts: Collection[Lines]) -> None:
    """In place, take `l'eau` apart, in a language that sets such a prefix before a great many words."""
    words = {token for lines in texts for line in lines for token in line if "'" in token and is_word(token)}
    parts = {word: word.split("'", 1) for word in words}
    prefixes = Counter(prefix.lower() for prefix, rest in parts.values() if rest.islower())
    apart = {
        word: [prefix, f"{JOINER}'{JOINER}", rest]
        for word, (prefix, rest) in parts.items()
        if prefixes[prefix.lower()] >= _ELIDED_BEFORE
    }
    for line in chain.from_iterable(texts if apart else ()):
        line[:] = chain.from_iterable(apart.get(token, (token,)) for token in line)


def _hyphenate(lines: Lines, chance: random.Random) -> None:
    for line, following in pairwise(lines):
        word = following[0]
        if word.isalpha() and len(word) > 5 and chance.random() < _HYPHENATED_SHARE:
            cut = chance.choice([match.start() for match in _SYLLABLE.finditer(word)] or [3])
            line += tokenize(f"{word[:cut]}-")
            following[0] = word[cut:]


def as_written(sentences: Iterable[list[str]], chance: random.Random) -> Lines:
    """Prose cut into lines, and notes: single sentences, half of which start in lower case."""
    prose, notes = [], []
    for tokens in sentences:
        if chance.random() < _NOTE_SHARE and len(tokens) > 1:
            first = tokens[0].lower() if chance.random() < 0.5 and tokens[0][1:].islower() else tokens[0]
            notes.append([first, *tokens[1 : -1 if tokens[-1] == "." and chance.random() < 0.5 else None]])
        else:
            prose.append(tokens)
    _hyphenate(lines := list(cut_into_lines(prose, _LINE_LENGTH)), chance)
    return [*lines, *notes]


def headings(lines: Iterable[list[str]], chance: random.Random) -> Lines:
    """Short lines in capitals, in title case, or with a capital on whatever word comes first."""

    def capitalised(token: str) -> str:
        return token[0].upper() + token[1:]

    def styled(tokens: list[str]) -> list[str]:
        if (style := chance.random()) < 0.45:
            return [token.upper() for token in tokens]
        if style < 0.75:
            return [capitalised(token) if len(token) > 3 else token for token in tokens]
        return [capitalised(tokens[0]), *tokens[1:]]

    return list(map(styled, cut_into_lines((line for line in lines if chance.random() < _HEADING_SHARE), 4)))


def among_words(
    fragment: Callable[[], str], sentences: Sequence[Sequence[str]], chance: random.Random
) -> list[str]:
    """One or two fragments, such as a date or an arrow, alone or among a few words of the sentences."""

    def phrase(share: float) -> Sequence[str]:
        words = chance.choice(sentences)
        start = chance.randrange(len(words))
        return words[start : start + chance.randint(1, 3)] if chance.random() < share else []

    parts: list[str] = []
    for _ in range(chance.choice([1, 1, 2])):
        parts += [*phrase(0.35), fragment()]
    return [*parts, *phrase(0.4)]
