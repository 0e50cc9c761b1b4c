"""What people write and printed text lacks, added to the tokens of a language model."""

import unicodedata
from collections.abc import Iterable, Iterator

from pyhwr.base.files import split_fields
from pyhwr.lm.ngram import BEGIN, END, UNKNOWN

_SIGNS = ("=", "+", "*", "/", "&", "￭=￭", "￭+￭", "￭*￭", "￭@￭", "￭%")
_CAPITALS_EVERY, _SIGN_EVERY = 25, 50  # lines


def _in_capitals(token: str) -> str:
    return token if token in (BEGIN, END, UNKNOWN) else unicodedata.normalize("NFC", token.upper())


def with_variants(lines: Iterable[str]) -> Iterator[str]:
    """The lines, with some again in capitals, signs between words, and both orders of `".` and `",`."""
    for number, printed in enumerate(lines, 1):
        line = printed.replace('￭" .', '. ￭"').replace('￭" ,', ', ￭"') if number % 2 else printed
        yield line
        if number % _CAPITALS_EVERY == 0:
            yield " ".join(map(_in_capitals, split_fields(line)))
        if number % _SIGN_EVERY == 1 and len(tokens := split_fields(line)) > 1:
            yield f"{tokens[0]} {_SIGNS[number // _SIGN_EVERY % len(_SIGNS)]} {tokens[1]}"
