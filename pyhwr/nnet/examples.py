"""Training examples: batches of distorted copies of aligned lines."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhwr.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized
from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.topology import Topology
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.compose import Composer
from pyhwr.nnet.distort import distort
from pyhwr.nnet.network import SUBSAMPLING
from pyhwr.nnet.options import TrainingOptions

_EXCERPT_SHARE = 0.15
_NORMALISED_SHARE = 0.7  # of composed lines; the others keep their true size, which recognition also tries
_POOL = 1024  # lines whose examples are sorted by length together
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
    return -(-frames // _LENGTH_STEP) * _LENGTH_STEP


class Examples:
    def __init__(
        self, lines: Sequence[AlignedLine], frontend: FrontEnd, topology: Topology, options: TrainingOptions
    ) -> None:
        self.lines, self.frontend, self.topology, self.options = lines, frontend, topology, options
        self.composer = Composer(lines, topology.characters) if options.composed else None

    def _versions(self, line: AlignedLine, rng: np.random.Generator) -> Iterator[AlignedLine]:
        """The line, and at times others. Those are normalised anew, and so sized as wrongly as in use."""
        yield line
        if self.options.distortion and rng.random() < _EXCERPT_SHARE:
            excerpt = line.words(int(rng.integers(line.num_words)), int(rng.integers(1, 3)))
            yield replace(excerpt, ink=normalized(excerpt.ink, self.frontend))
        if self.composer and rng.random() < self.options.composed and (composed := self.composer.line(rng)):
            anew = rng.random() < _NORMALISED_SHARE
            yield replace(composed, ink=normalized(composed.ink, self.frontend)) if anew else composed

    def _distorted(self, pool: np.ndarray, rng: np.random.Generator) -> list[Example]:
        examples, strength = [], self.options.distortion
        for index in pool:
            with suppress(InputError):  # a distorted copy may be past a limit that the line was not
                for line in self._versions(self.lines[index], rng):
                    copy = replace(line, ink=distort(line.ink, strength, rng)) if strength else line
                    examples.append(example(copy, self.frontend, self.topology))
        return [e for e in examples if len(e.labels) >= len(e.chain)]

    def batches(self, rng: np.random.Generator) -> Iterator[tuple[float, list[Example]]]:
        """One epoch in batches of like length, each with the share of the epoch that has gone before."""
        pools = np.array_split(rng.permutation(len(self.lines)), -(-len(self.lines) // _POOL))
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
