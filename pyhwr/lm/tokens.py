"""Text to tokens and back.

A token is a word or one other character. Tokens are set apart by a space unless one of them is glued on
that side. Closing marks are glued to the left and opening brackets to the right by nature; any other glue
is written as `JOINER`, so that a language model learns the spacing: `"well-read"` is `"￭ well ￭-￭ read ￭"`.
"""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

JOINER = "￭"
SPACE_TOKEN = "<space>"  # the token of a gap between words, in a character loop

_CLOSING = frozenset(",.;:!?)]}")
_OPENING = frozenset("([{")
_COMBINING = "".join(chr(code) for code in range(0x300, 0x2100) if unicodedata.category(chr(code))[0] == "M")
_LETTERS = rf"[^\W_](?:[^\W_]|[{_COMBINING}])*"
_WORD = re.compile(rf"{_LETTERS}(?:'{_LETTERS})*")
_TOKEN = re.compile(rf"({_WORD.pattern})|\S")
# As corpora of English set them apart. They write `don ' t`, so the Dutch `in 't` can keep its gap.
_DETACHED_ENDING = re.compile(r"(?<=\w) (?:(')(?: (?=t\b)| ?(?=(?:s|d|m|ll|re|ve)\b))|(?=n't\b))")


class Spelling(NamedTuple):
    """The characters of a token, and whether it touches its neighbours."""

    text: str
    glued_left: bool
    glued_right: bool


def spelling(token: str) -> Spelling:
    text = token.strip(JOINER)
    return Spelling(
        text, token.startswith(JOINER) or text in _CLOSING, token.endswith(JOINER) or text in _OPENING
    )


def is_word(token: str) -> bool:
    """Whether a token is made of letters and digits, with no glue."""
    return _WORD.fullmatch(token) is not None


def tokenize(text: str) -> list[str]:
    """Split a line into tokens. A space before a closing mark or an ending such as `'s` is dropped."""
    text = _DETACHED_ENDING.sub(r"\1", unicodedata.normalize("NFC", text.replace(JOINER, "")))
    tokens: list[str] = []
    previous_end, after_word = -1, False
    for match in _TOKEN.finditer(text):
        token, word = match[0], match[1] is not None
        if match.start() == previous_end and token not in _CLOSING and not spelling(tokens[-1]).glued_right:
            if word and not after_word:
                tokens[-1] += JOINER
            else:
                token = JOINER + token
        tokens.append(token)
        previous_end, after_word = match.end(), word
    return tokens


def detokenize(tokens: Iterable[str]) -> str:
    """Join tokens as a person would type them."""
    parts: list[str] = []
    glued = True
    for token in tokens:
        text, glued_left, glued_right = spelling(token)
        parts.append(text if glued or glued_left else f" {text}")
        glued = glued_right
    return "".join(parts)


def join_characters(tokens: Iterable[str]) -> str:
    """The text of a path through a character loop."""
    return " ".join("".join(" " if token == SPACE_TOKEN else token for token in tokens).split())


def normalize_spacing(text: str) -> str:
    """A transcript with the spacing that `detokenize` gives it. Models are trained on this form."""
    return detokenize(tokenize(text))


def word_piece(character: str, last: bool) -> str:
    """The token of a character in a word that the search spells out: `Ovid` is `O￭ v￭ i￭ ￭d`.

    Any character but a letter or digit gets two joiners, since with one it would be a token of the word LM.
    """
    glue = JOINER if character.isalnum() else 2 * JOINER
    return glue + character if last else character + glue


def is_word_piece(token: str) -> bool:
    """Whether a token is a `word_piece` other than the last.

    A word language model skips these pieces and sees the last one, which it lacks, as its unknown word.
    """
    return token == word_piece(token[:1], last=False) and token[0] != JOINER
