"""The names that characters have as HTK models, and the dictionary that spells words with them."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text
from pyhwr.formats.htk_strings import FIELD, quote, unquote
from pyhwr.hmm.topology import SPACE
from pyhwr.lm import tokens

_SPACE_MODEL = "sp"
_CODE_POINT = re.compile(r"U(?!D[89A-F])([0-9A-F]{4}|(?:10|[1-9A-F])[0-9A-F]{4})")
_OUTPUT_OR_PROBABILITY = re.compile(r"\[.*\]|[01]?\.[0-9]+")

log = logging.getLogger(__name__)


def model_name(character: str) -> str:
    """`a`, `sp` or `U002C`: bare marks and digits would mean contexts, times and patterns to HTK."""
    if character == SPACE:
        return _SPACE_MODEL
    return character if character.isascii() and character.isalpha() else f"U{ord(character):04X}"


def character_of(name: str) -> str | None:
    """The inverse of `model_name`. A name of one character stands for itself."""
    if name in (_SPACE_MODEL, tokens.SPACE_TOKEN):
        return SPACE
    if match := _CODE_POINT.fullmatch(name):
        return chr(int(match[1], 16))
    return name if len(name) == 1 else None


def format_dictionary(characters: Iterable[str], words: Iterable[str]) -> str:
    """An entry for each character, and for each word one with and one without the space after it."""
    names = {character: model_name(character) for character in characters}
    entries = {
        (tokens.SPACE_TOKEN if character == SPACE else character, name) for character, name in names.items()
    }
    unspellable = []
    for word in words:
        text, _, glued_right = tokens.spelling(word)
        if word in ("<s>", "</s>", "<unk>", tokens.SPACE_TOKEN):
            continue
        if not text or set(text) - names.keys():
            unspellable.append(word)
            continue
        spelled = " ".join(names[character] for character in text)
        entries.add((word, spelled))
        if SPACE in names and not glued_right:
            entries.add((word, f"{spelled} {_SPACE_MODEL}"))
    if unspellable:
        shown = " ".join(unspellable[:10])
        log.warning(
            "Left out %d words with characters that the model lacks, first: %s", len(unspellable), shown
        )
    return "".join(f"{quote(word)} {spelled}\n" for word, spelled in sorted(entries))


def read_characters(path: Path | str) -> dict[str, str]:
    """Each model's character, from the entries of a dictionary that spell one character with one model."""
    characters: dict[str, str] = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        fields = FIELD.findall(line)
        models = [unquote(field) for field in fields[1:] if not _OUTPUT_OR_PROBABILITY.fullmatch(field)]
        if len(models) != 1:
            continue
        character = SPACE if (word := unquote(fields[0])) == tokens.SPACE_TOKEN else word
        if len(character) == 1 and characters.setdefault(models[0], character) != character:
            raise InputError(
                f"{path}, line {number}: the model {models[0]} stands for both {characters[models[0]]!r} and "
                f"{character!r}. Give each character its own."
            )
    return characters
