"""What the columns of a CTC network's scores stand for."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text
from pyhwr.lm.tokens import JOINER, SPACE_TOKEN

MAX_LABELS = 2**18
_BLANK_NAMES = ("<blk>", "<blank>", "<ctc>", "<b>", "<eps>", "<pad>", "[pad]", "[blank]")
_SPECIAL = re.compile(r"<[^<>]+>|\[[A-Za-z]{3,}\]|⁇")
_DISAMBIGUATOR = re.compile(r"#\d+")
_WORD_MARKS = ("▁", "Ġ")  # of SentencePiece and of GPT-2: a space before the piece
_CONTINUATION = "##"  # of WordPiece: no space before the piece


@dataclass(frozen=True)
class Labels:
    """The text that each column writes. A space can only come first, and the blank writes nothing."""

    columns: tuple[str, ...]

    @property
    def texts(self) -> list[str]:
        """The labels of the search: each text once. The space is first, and is there even with no column."""
        return [" ", *sorted(set(self.columns) - {"", " "})]

    @property
    def alphabet(self) -> list[str]:
        return sorted(set("".join(self.texts)))


def parse_labels(listed: Sequence[str] | Mapping[str, int]) -> Labels:
    """From the labels in the order of the columns, or from each label's column."""
    names = _in_order(listed) if isinstance(listed, Mapping) else list(listed)
    if not 2 <= len(names) <= MAX_LABELS:
        raise InputError(
            f"there are {len(names)} labels, but the blank and 1 to {MAX_LABELS:,} others are needed."
        )
    for column, name in enumerate(names):
        if not isinstance(name, str):
            raise InputError(f'label {column} is {name!r:.40}, not a string. Write "" for the blank.')
    _check_blank(names)
    texts = ["" if _is_silent(name) else name for name in names]
    if any(text.startswith(_CONTINUATION) and text.strip("#") for text in texts):
        texts = [_of_word_piece(text) for text in texts]
    elif mark := next((mark for mark in _WORD_MARKS if _marks_words(mark, texts)), None):
        texts = [text.replace(mark, " ") for text in texts]
    elif " " not in texts and SPACE_TOKEN not in map(str.lower, texts):
        texts = [" " if text == "|" else text for text in texts]
    texts = [" " if text.isspace() or text.lower() == SPACE_TOKEN else text for text in texts]
    for name, text in zip(names, texts, strict=True):
        if re.search(r".(\s|@@$|</w>$)", text, re.DOTALL):
            raise InputError(
                f"the label {name!r} holds or marks the end of a word. Only pieces that mark a word's start "
                "(▁ or Ġ) or its continuation (##) can be decoded."
            )
    return Labels(tuple(re.sub(r"^\s", " ", text) for text in texts))


def _is_silent(name: str) -> bool:
    """Labels such as `<unk>` and `</s>` write nothing, so they count as the blank."""
    return JOINER in name or (_SPECIAL.fullmatch(name) is not None and name.lower() != SPACE_TOKEN)


def _marks_words(mark: str, texts: list[str]) -> bool:
    """`Ġ` is also a letter of Maltese, so it is a mark only where it begins longer pieces."""
    return any(text.startswith(mark) and (len(text) > 1 or not mark.isalpha()) for text in texts)


def _of_word_piece(text: str) -> str:
    return text and (text[2:] if text.startswith(_CONTINUATION) and text[2:] else f" {text.strip()}")


def _check_blank(names: list[str]) -> None:
    blanks = [
        column for column, name in enumerate(names) if name.lower() in ("", "<blk>", "<blank>", "<ctc>")
    ]
    if len(blanks) > 1:
        raise InputError(f"the labels have two blanks, in columns {blanks[0]} and {blanks[1]}. Keep one.")
    if not blanks and not any(name.lower() in _BLANK_NAMES for name in names):
        raise InputError(
            'the labels have no blank. Write "" in its place, which is usually the first or the last.'
        )


def _in_order(columns: Mapping[str, int]) -> list[str]:
    if any(isinstance(column, Mapping) for column in columns.values()):
        raise InputError(f"holds several vocabularies, such as {next(iter(columns))!r}. Save one by itself.")
    if sorted(column if isinstance(column, int) else -1 for column in columns.values()) != [
        *range(len(columns))
    ]:
        raise InputError(f"the labels' numbers must be 0 to {len(columns) - 1}, each once.")
    return sorted(columns, key=columns.__getitem__)


def _parse_table(text: str) -> list[str]:
    """icefall's `tokens.txt`: `label number` lines. The symbols `#0`, `#1`… at its end are no columns."""
    by_column: dict[int, str] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if match := re.fullmatch(r"(.*?)[ \t]+([0-9]{1,9})[ \t]*", line):
            if by_column.setdefault(int(match[2]), match[1] or " ") != (match[1] or " "):
                raise InputError(f"line {number}: two labels have the number {match[2]}.")
        elif line.strip():
            raise InputError(
                f"line {number}: expected a label and its number, found {line[:40]!r}. Give a JSON list, "
                "Hugging Face's vocab.json or icefall's tokens.txt."
            )
    if missing := set(range(len(by_column))) - by_column.keys():
        raise InputError(f"no label has the number {min(missing)}.")
    names = [by_column[column] for column in range(len(by_column))]
    while names and _DISAMBIGUATOR.fullmatch(names[-1]):
        names.pop()
    return names


def read_labels(path: Path | str) -> Labels:
    """A JSON list, Hugging Face's `vocab.json`, or icefall's `tokens.txt`, told apart by their content."""
    text = read_text(path, 2**25)
    try:
        if not re.match(r'\s*[\[{]\s*["\]}]', text) and not str(path).lower().endswith(".json"):
            return parse_labels(_parse_table(text))
        if not isinstance(listed := json.loads(text), list | dict):
            raise InputError("holds neither a list of labels nor their numbers by name.")
        return parse_labels(listed)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}).") from None
