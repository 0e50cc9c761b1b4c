"""Training examples: batches of distorted copies of aligned lines."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized
from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.topology import Topology
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.compose import Composer
from pyhwr.nnet.distort import add_faults, distort
from pyhwr.nnet.network import SUBSAMPLING
from pyhwr.nnet.options import TrainingOptions
from pyhwr.nnet.typeset import Typesetter

_EXCERPT_SHARE = 0.15
_NORMALISED_SHARE = 0.7  # of synthetic lines; the others keep their true size
_POOL = 1024  # lines whose examples are sorted by length together
_MIXED_POOL = 16384
_TYPESET = -1
_LENGTH_STEP = 8  # frames; few distinct shapes let PyTorch reuse its compiled routines


class Example(NamedTuple):
    features: np.ndarray  # (rows, dimension)
    chain: np.ndarray
    labels: np.ndarray  # (frames,) the aligned state


def example(line: AlignedLine, frontend: FrontEnd, topology: Topology) -> Example:
    features, chain = features_of_normalized(line.ink, frontend), topology.chain(line.text)
    positions = np.searchsorted(line.begins[1:], features.path.origin[::SUBSAMPLING], "right")
    return Example(features.matrix, chain, chain[positions])


def padded_length(frames: int) -> int:
    """Short examples are not padded, since their ends would then look other than in recognition."""
    return frames if frames < 3 * _LENGTH_STEP else -(-frames // _LENGTH_STEP) * _LENGTH_STEP


@dataclass(frozen=True, eq=False)
class Mixture:
    """What each epoch takes from corpora that are too large or too uneven to use whole."""

    shares: np.ndarray  # (lines,) the share of epochs in which each line is used, up to 1
    typesetter: Typesetter | None = None
    typeset_lines: int = 0

    def draw(self, epoch: int, seed: int) -> np.ndarray:
        """Line numbers, with _TYPESET for each synthetic line. A line's turns come at even steps."""
        phases = np.random.default_rng(seed).random(len(self.shares))
        due = np.floor(phases + (epoch + 1) * self.shares) > np.floor(phases + epoch * self.shares)
        return np.append(np.flatnonzero(due), np.full(self.typeset_lines, _TYPESET))


def balanced_shares(lines: Sequence[AlignedLine], shares: Sequence[float]) -> np.ndarray:
    """The shares, raised for rare single characters and lowered for common ones.

    The language model already knows how common each is, so the network should not learn it again.
    """
    counts = Counter(line.text for line in lines if len(line.text) == 1)
    usual = np.mean(list(counts.values()) or 1)
    return np.minimum(np.array(shares) * [(usual / counts.get(line.text, usual)) ** 0.7 for line in lines], 1)


class Examples:
    def __init__(
        self,
        lines: Sequence[AlignedLine],
        frontend: FrontEnd,
        topology: Topology,
        options: TrainingOptions,
        mixture: Mixture | None = None,
    ) -> None:
        self.lines, self.frontend, self.topology, self.options = lines, frontend, topology, options
        self.mixture = mixture or Mixture(np.ones(len(lines)))
        self.composer = Composer(lines, topology.characters) if options.composed else None

    def _normalized_again(self, line: AlignedLine) -> AlignedLine:
        """So it is sized as wrongly as it would be in use."""
        return replace(line, ink=normalized(line.ink, self.frontend))

    def _versions(self, index: int, rng: np.random.Generator) -> Iterator[AlignedLine]:
        """A line, at times with an excerpt of it and a synthetic line."""
        if index == _TYPESET:
            if self.mixture.typesetter and (typeset := self.mixture.typesetter.line(rng)):
                yield self._normalized_again(typeset)
            return
        yield (line := self.lines[index])
        if line.cuts and self.options.distortion and rng.random() < _EXCERPT_SHARE:
            yield self._normalized_again(
                line.words(int(rng.integers(line.num_words)), int(rng.integers(1, 3)))
            )
        if self.composer and rng.random() < self.options.composed and (composed := self.composer.line(rng)):
            yield self._normalized_again(composed) if rng.random() < _NORMALISED_SHARE else composed

    def _distorted(self, pool: np.ndarray, rng: np.random.Generator) -> list[Example]:
        examples, strength = [], self.options.distortion
        for index in pool:
            with suppress(InputError):  # a distorted copy may be past a limit that the line was not
                for line in self._versions(index, rng):
                    ink = distort(line.ink, strength, rng) if strength else line.ink
                    ink = add_faults(ink, rng) if strength and self.options.mixed else ink
                    examples.append(example(replace(line, ink=ink), self.frontend, self.topology))
        return [e for e in examples if len(e.labels) >= len(e.chain)]

    def batches(self, epoch: int, rng: np.random.Generator) -> Iterator[tuple[float, list[Example]]]:
        """One epoch in batches of like length, each with the share of the epoch that has gone before."""
        order = rng.permutation(self.mixture.draw(epoch, self.options.seed))
        pools = np.array_split(
            order, max(-(-len(order) // (_MIXED_POOL if self.options.mixed else _POOL)), 1)
        )
        for number, pool in enumerate(pools):
            examples, groups = sorted(self._distorted(pool, rng), key=lambda e: len(e.labels)), []
            while examples:
                count = max(self.options.batch_frames // padded_length(len(examples[-1].labels)), 1)
                # A few leftovers would make a noisy step of their own.
                count = count if len(examples) > 1.5 * count else len(examples)
                groups.append(examples[-count:])
                del examples[-count:]
            for step, index in enumerate(rng.permutation(len(groups))):
                yield (number + step / len(groups)) / len(pools), groups[index]
