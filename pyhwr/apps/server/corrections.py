"""A result with the words that a person has put right."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from pyhwr.apps.server.bodies import checked_text
from pyhwr.base.errors import InputError
from pyhwr.reader.result import Block, Result, Word


def _joined(words: Sequence[Word] | Iterator[Word]) -> str:
    return " ".join(word.text for word in words if word.text)


def _corrected_block(block: Block, rows: Sequence[Sequence[Word]]) -> Block:
    cells = tuple(
        tuple(_joined(islice(words, len(cell.split()))) for cell in row)
        for row, words in zip(block.cells, map(iter, rows), strict=False)
    )
    return replace(block, text="\n".join(map(_joined, rows)), cells=cells)


def corrected(result: Result, corrections: Any) -> Result:
    """corrections: a list of [line, word, text], with places from 0. An empty text removes the word."""
    words = [list(line.words) for line in result.lines]
    for correction in corrections if isinstance(corrections, list) else [None]:
        match correction:
            case [int(line), int(word), text] if 0 <= line < len(words) and 0 <= word < len(words[line]):
                text = " ".join(checked_text(text, "a correction").split())
                words[line][word] = replace(words[line][word], text=text, confidence=1.0)
            case _:
                raise InputError(
                    "corrections must be a list of [line, word, text], each for a word that was read."
                )
    lines = tuple(
        replace(line, text=_joined(row), words=tuple(word for word in row if word.text))
        for line, row in zip(result.lines, words, strict=True)
    )
    blocks = tuple(_corrected_block(block, [words[line] for line in block.lines]) for block in result.blocks)
    return replace(result, lines=lines, blocks=blocks)
