"""What a network trains on: real lines, how often an epoch takes each, and synthetic lines."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.hmm.model import Model
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.compose import Composer
from pyhwr.nnet.glyphs import full_alphabet
from pyhwr.nnet.letters import parts_of
from pyhwr.nnet.random_text import random_texts

SYNTHETIC = -1  # in place of a line's number
_RANDOM_TEXTS_PER_LINE = 10
_ALIGNED_CHARACTERS = 40_000  # from each source; aligning costs a third as much as training


class Source(NamedTuple):
    """A corpus: its normalised lines, the writer of each, and how many times an epoch takes a line."""

    lines: Sequence[AlignedLine]
    writers: Sequence[str]
    share: float


@dataclass(frozen=True, eq=False)
class TrainingSet:
    lines: Sequence[AlignedLine]
    shares: np.ndarray  # (lines,) how many times an epoch takes each, on average
    composer: Composer | None = None
    synthetic_lines: int = 0  # in each epoch

    @classmethod
    def of_lines(cls, lines: Sequence[AlignedLine], composed: float = 0.0, seed: int = 0) -> "TrainingSet":
        """Each line once an epoch, and `composed` synthetic lines of random text for each."""
        if not (count := round(composed * len(lines))):
            return cls(lines, np.ones(len(lines)))
        transcripts = [line.text for line in lines]
        alphabet = full_alphabet("".join(transcripts))
        texts = random_texts(transcripts, alphabet, _RANDOM_TEXTS_PER_LINE * count, seed)
        return cls(lines, np.ones(len(lines)), Composer(lines, [""] * len(lines), texts, alphabet), count)

    @classmethod
    def of_sources(cls, sources: Sequence[Source], texts: Sequence[str], count: int) -> "TrainingSet":
        """With `count` synthetic lines an epoch, if there are `texts` to set."""
        lines = [line for source in sources for line in source.lines]
        writers = [writer for source in sources for writer in source.writers]
        shares = np.concatenate([balanced_shares(source.lines, source.share) for source in sources])
        if not texts:
            return cls(lines, shares)
        by_share = sorted(sources, key=lambda source: source.share)
        emphasis = {writer: source.share for source in by_share for writer in source.writers}
        return cls(lines, shares, Composer(lines, writers, texts, emphasis=emphasis), count)

    @property
    def characters(self) -> set[str]:
        """Those of the lines, and each accented letter's other case, which shares its marks."""
        composed = self.composer.characters if self.composer else set()
        seen = composed.union(*(line.text for line in self.lines))
        others = (letter.swapcase() for letter in seen if len(parts_of(letter)) > 1)
        return seen | {letter for letter in others if len(letter) == 1 and parts_of(letter)[0] in seen}

    def draw(self, epoch: int, seed: int) -> np.ndarray:
        """Line numbers, with SYNTHETIC for each synthetic line. A line's turns come at even steps."""
        phases = np.random.default_rng(seed).random(len(self.shares))
        turns = np.floor(phases + (epoch + 1) * self.shares) - np.floor(phases + epoch * self.shares)
        return np.append(
            np.arange(len(turns)).repeat(turns.astype(int)), np.full(self.synthetic_lines, SYNTHETIC)
        )


def balanced_shares(lines: Sequence[AlignedLine], share: float) -> np.ndarray:
    """(lines,) the share, raised for rare single characters and lowered for common ones.

    The language model already knows how common each is, so the network should not learn it again.
    """
    counts = Counter(line.text for line in lines if len(line.text) == 1)
    usual = np.mean(list(counts.values()) or 1)
    factors = np.array([(usual / counts.get(line.text, usual)) ** 0.7 for line in lines])
    return np.minimum(share * factors, max(share, 1))


def partly_aligned(source: Source, model: Model) -> Source:
    """With an even sample of its lines aligned by the network, so that words and glyphs can be cut out."""
    lines = list(source.lines)
    longer = [number for number, line in enumerate(lines) if len(line.text) > 1]
    step = 1 + sum(len(lines[number].text) for number in longer) // _ALIGNED_CHARACTERS
    for number in longer[::step]:
        with suppress(InputError):  # too few frames; it still trains when a distortion makes it larger
            lines[number] = AlignedLine.by_network(lines[number].ink, lines[number].text, model)
    return source._replace(lines=lines)
