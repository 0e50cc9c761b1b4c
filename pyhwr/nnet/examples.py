"""Training examples: batches of distorted copies of aligned lines."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized
from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.topology import Topology
from pyhwr.ink.ink import Ink
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.distort import add_faults, distort
from pyhwr.nnet.glyphs import has_known_size
from pyhwr.nnet.habits import add_habits
from pyhwr.nnet.network import SUBSAMPLING
from pyhwr.nnet.options import TrainingOptions
from pyhwr.nnet.training_set import SYNTHETIC, TrainingSet

_EXCERPT_SHARE = 0.15
_NORMALISED_SHARE = 0.85  # of synthetic lines; the others keep their true size
_POOL = 1024  # lines whose examples are sorted by length together
_MIXED_POOL = 16384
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


class Examples:
    def __init__(
        self, data: TrainingSet, frontend: FrontEnd, topology: Topology, options: TrainingOptions
    ) -> None:
        self.data, self.frontend, self.topology, self.options = data, frontend, topology, options

    def _normalized_again(self, line: AlignedLine) -> AlignedLine:
        """So it is sized as wrongly as it would be in use."""
        return replace(line, ink=normalized(line.ink, self.frontend))

    def _versions(self, index: int, rng: np.random.Generator) -> Iterator[AlignedLine]:
        """A synthetic line, or a real one, at times with an excerpt of it."""
        if index == SYNTHETIC:
            if self.data.composer and (composed := self.data.composer.line(rng)):
                yield self._normalized_again(composed) if rng.random() < _NORMALISED_SHARE else composed
            return
        yield (line := self.data.lines[index])
        if line.cuts and self.options.distortion and rng.random() < _EXCERPT_SHARE:
            yield self._normalized_again(
                line.words(int(rng.integers(line.num_words)), int(rng.integers(1, 3)))
            )

    def _changed(self, line: AlignedLine, rng: np.random.Generator) -> Ink:
        if not (strength := self.options.distortion):
            return line.ink
        if not self.options.mixed:
            return distort(line.ink, strength, rng)
        return add_faults(distort(add_habits(line.ink, has_known_size(line), rng), strength, rng), rng)

    def _distorted(self, pool: np.ndarray, rng: np.random.Generator) -> list[Example]:
        examples = []
        for index in pool:
            with suppress(InputError):  # a distorted copy may be past a limit that the line was not
                for line in self._versions(index, rng):
                    copy = replace(line, ink=self._changed(line, rng))
                    examples.append(example(copy, self.frontend, self.topology))
        return [e for e in examples if len(e.labels) >= len(e.chain)]

    def batches(self, epoch: int, rng: np.random.Generator) -> Iterator[tuple[float, list[Example]]]:
        """One epoch in batches of like length, each with the share of the epoch that has gone before."""
        order = rng.permutation(self.data.draw(epoch, self.options.seed))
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
