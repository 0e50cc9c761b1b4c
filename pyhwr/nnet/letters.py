"""Accented letters as a base letter and its marks, which share their weights in the output layer."""

import unicodedata
from collections.abc import Sequence

import numpy as np

_BAR = "\u0335"
_BARRED = {"đ": "d" + _BAR, "Đ": "D" + _BAR}  # Unicode does not take these apart


def parts_of(character: str) -> str:
    """The base letter and then its marks. A sign such as `≠` stays whole."""
    if not character.isalpha():
        return character
    return _BARRED.get(character) or unicodedata.normalize("NFD", character)


def part_matrix(characters: Sequence[str], states: int) -> tuple[list[str], np.ndarray]:
    """The bases and marks, and (characters · states, parts · states) float32: 1 where a state has a part."""
    parts = sorted({part for character in characters for part in parts_of(character)})
    has_part = np.array([[part in parts_of(character) for part in parts] for character in characters])
    return parts, np.kron(has_part, np.eye(states)).astype(np.float32)
