"""Text for language models: reading it, cutting it into lines, and choosing a vocabulary."""

import random
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.formats.streams import read_input_text
from pyhwr.lm.ngram import BEGIN, END, UNKNOWN
from pyhwr.lm.tokens import SPACE_TOKEN, detokenize, normalize_spacing, spelling, tokenize

_MARK = re.compile(f"({BEGIN}|{END}|{UNKNOWN})")


def read_lines(paths: Iterable[Path | str], keyed: bool = False) -> Iterator[str]:
    """The lines that are not empty, without their first field if they are `keyed`."""
    for path in paths:
        for line in read_input_text(path).split("\n"):
            fields = split_fields(line, 1)
            if len(fields) > keyed:
                yield fields[1] if keyed else line


def split_tokens(line: str) -> list[str]:
    """The tokens of a tokenized line, without any sentence marks that it was given."""
    return [token for token in split_fields(line) if token != BEGIN and token != END]


def tokenize_marked(line: str) -> list[str]:
    """`tokenize`, but `<s>`, `</s>` and `<unk>` stay whole."""
    parts = _MARK.split(line)
    return [token for index, part in enumerate(parts) for token in ([part] if index % 2 else tokenize(part))]


def characters(line: str) -> list[str]:
    """The tokens of a line for a model of characters."""
    return [SPACE_TOKEN if character == " " else character for character in normalize_spacing(line)]


def characters_marked(line: str) -> list[str]:
    """`characters`, but `<unk>` stays whole, and the sentence marks that a model adds itself are dropped."""
    if not _MARK.search(line):
        return characters(line)
    text = detokenize(token for token in tokenize_marked(line) if token not in (BEGIN, END))
    return [SPACE_TOKEN if unit == " " else unit for unit in re.findall(f"{UNKNOWN}|.", text)]


def cut_into_lines(
    sentences: Iterable[Sequence[str]], length: int, of_characters: bool = False, seed: int = 0
) -> Iterator[list[str]]:
    """Run sentences together and cut them at a space about every `length` tokens, as a board's edge does."""
    chance = random.Random(seed)
    line: list[str] = []
    wanted = 0
    for sentence in sentences:
        for token in [SPACE_TOKEN, *sentence] if of_characters else sentence:
            if line and len(line) >= wanted:
                at_space = token == SPACE_TOKEN if of_characters else _are_apart(line[-1], token)
                if at_space:
                    yield line
                    line = []
            if not line:
                if token == SPACE_TOKEN:
                    continue
                wanted = chance.randint(length - length // 2, length + length // 2)
            line.append(token)
    if line:
        yield line


def _are_apart(left: str, right: str) -> bool:
    return not (spelling(left).glued_right or spelling(right).glued_left)


def is_punctuation(token: str) -> bool:
    return not any(map(str.isalnum, token))


def choose_vocabulary(sentences: Iterable[Sequence[str]], size: int | None = None) -> list[str]:
    """Every punctuation token and the `size` commonest words: by falling count, then by spelling."""
    counts: Counter[str] = Counter()
    for sentence in sentences:
        counts.update(sentence)
    ranked = sorted(counts.keys() - {BEGIN, END, UNKNOWN}, key=lambda token: (-counts[token], token))
    words = [token for token in ranked if not is_punctuation(token)]
    dropped = set(words[size:] if size is not None else ())
    return [token for token in ranked if token not in dropped]


def read_vocabulary(path: Path | str) -> list[str]:
    """The first field of each line, so that a lexicon or Kaldi's `words.txt` serves too."""
    words = [split_fields(line)[0] for line in read_lines([path])]
    if not words:
        raise InputError(f"{path}: lists no words.")
    return [word for word in words if word not in ("<eps>", "#0")]
