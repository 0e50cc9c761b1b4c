"""Cutting a page's transcript where its written lines end, whatever its own line breaks."""

import re
from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein

_WRITER = re.compile(r"[^:]{1,100}: ")  # as `recognize --by-writer` prints it


def _errors(texts: Sequence[str], readings: Sequence[str]) -> int:
    return sum(map(Levenshtein.distance, texts, readings))


def _cut(words: list[str], readings: Sequence[str]) -> list[str]:
    """Each word goes to the reading in which an alignment of the characters puts its middle."""
    text, read = " ".join(words), " ".join(readings)
    blocks = Levenshtein.opcodes(text, read)
    places = np.array([(0, 0), *((block.src_end, block.dest_end) for block in blocks)])
    lengths = np.array([len(word) + 1 for word in words])
    middles = np.interp(lengths.cumsum() - (lengths + 1) / 2, *places.T)
    ends = np.cumsum([len(reading) + 1 for reading in readings]) - 0.5
    lines: list[list[str]] = [[] for _ in readings]
    for word, line in zip(words, np.searchsorted(ends[:-1], middles), strict=True):
        lines[line].append(word)
    return [" ".join(line) for line in lines]


def cut_as_read(transcript: Sequence[str], readings: Sequence[str]) -> list[str]:
    """A text for each reading, from the lines of a transcript. It is empty where the transcript has none."""
    forms = [list(transcript)]
    if all(map(_WRITER.match, transcript)):
        forms.append([_WRITER.sub("", line, count=1) for line in transcript])
    choices = [lines for lines in forms if len(lines) == len(readings)]
    choices += [_cut(" ".join(lines).split(), readings) for lines in forms]
    return min(choices, key=lambda texts: _errors(texts, readings))
