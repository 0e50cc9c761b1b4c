"""Each word as invisible text on its strokes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pyhwr.apps.export.pdf.fonts import ASCENT, DESCENT, HIDDEN_WIDTH, Font
from pyhwr.apps.export.pdf.syntax import numbers
from pyhwr.apps.export.sheets import Sheet
from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.reader.result import Line, Word

_INVISIBLE = 3  # a text rendering mode
_GAP, _REACH = 0.2, 0.3  # of the text's height: the space between words, and how far text may pass its ink
_NARROWEST = 0.12  # of the font's size; Poppler takes narrower characters for overprinting
_COVERED = 0.6  # of the height of a word's ink, at least


def _spans(words: Sequence[Word], left: np.ndarray, right: np.ndarray, height: float) -> np.ndarray:
    """(words, 2) where each word's text begins and ends, from where its ink does."""
    padding = np.maximum(_GAP * height - (right - left), 0) / 2  # to both sides, so a dot stays in the middle
    left, right = left - padding, right + padding
    shared = np.minimum(right[:-1], right[1:]) - np.maximum(left[:-1], left[1:])
    apart = shared < np.minimum((right - left)[:-1], (right - left)[1:]) / 2
    apart |= np.array([set(one.strokes).isdisjoint(other.strokes) for one, other in pairwise(words)], bool)
    # Words in one stroke lie on each other, so they divide their room by their letters.
    letters = np.array([len(word.text) + 1 for word in words])
    for run in np.split(np.arange(len(left)), np.flatnonzero(apart) + 1):
        shares = np.concatenate([[0], letters[run].cumsum()]) / letters[run].sum()
        borders = left[run].min() + shares * (right[run].max() - left[run].min())
        left[run], right[run] = borders[:-1], borders[1:]
    excess = np.where(right[1:] > right[:-1], left[1:] - right[:-1] - _GAP * height, 0) / 2
    most = (right - left) / 3
    right[:-1] += excess.clip(-most[:-1], _REACH * height)
    left[1:] -= excess.clip(-most[1:], _REACH * height)
    return np.column_stack([left, right])


def _band(low: np.ndarray, high: np.ndarray, least: float) -> tuple[np.ndarray, float]:
    """The (words,) bottoms of the text, and its height. A word leaves the level only to stay on its ink."""
    height = max(float(np.quantile(high - low, 0.75)), least)
    level, covered = np.median(low + high) / 2 - height / 2, _COVERED * np.minimum(high - low, height)
    return np.clip(level, low + covered - height, high - covered), height


def _words(sheet: Sheet, line: Line, font: Font) -> Iterator[str]:
    turn = ORIENTATION_MATRICES[line.rotation // 90]
    corners = sheet.boxes([word.box for word in line.words]).clip(0, sheet.size) * [1, -1]
    # Viewers find a phrase only if its words have one size, lie level, and are neither far apart nor touch.
    (lefts, lows), (rights, highs) = np.sort(corners @ turn.T, axis=1).transpose(1, 2, 0)
    bottoms, height = _band(lows, highs, max(sheet.unit / 2, 0.1))
    spans = _spans(line.words, lefts, rights, height)
    for word, (left, right), bottom in zip(line.words, spans.tolist(), bottoms.tolist(), strict=True):
        pitch = (right - left) / max(len(word.text), 1)
        size = max(min(height / (ASCENT - DESCENT), pitch / _NARROWEST), 0.01)
        origin = [left, bottom + (height - (ASCENT + DESCENT) * size) / 2] @ turn
        matrix = numbers(np.vstack([turn, origin]) * [1, -1])
        # PDFium keeps a space only if it is in the word's own string.
        shown = font.encode(f"{word.text} ")
        yield f"{font.name} {size:.3f} Tf {100 * pitch / size / HIDDEN_WIDTH:.2f} Tz {matrix} Tm {shown} Tj"


def text_layer(sheet: Sheet, lines: Sequence[Line], font: Font) -> Iterator[str]:
    """Operators, in the sheet's coordinates."""
    for line in lines:
        if line.words:
            yield from (f"q BT {_INVISIBLE} Tr", *_words(sheet, line, font), "ET Q")
