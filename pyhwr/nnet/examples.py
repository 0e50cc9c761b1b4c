"""Training examples: aligned lines, and batches of distorted copies of them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhwr.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized
from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.align import Span
from pyhwr.hmm.topology import SPACE, Topology
from pyhwr.ink.ink import Ink
from pyhwr.nnet.distort import distort
from pyhwr.nnet.network import SUBSAMPLING

STATES_PER_CHARACTER = 2
_EXCERPT_SHARE = 0.15
_POOL = 1024  # examples that are sorted by length together
_LENGTH_STEP = 8  # frames; few distinct shapes let PyTorch reuse its compiled routines


@dataclass(frozen=True, eq=False)
class AlignedLine:
    """Normalised ink, and where in it each state of its text begins. That holds under any distortion."""

    ink: Ink
    chain: np.ndarray  # (2 · characters,) states
    begins: np.ndarray  # (2 · characters,) as fractional indices of the ink's points
    cuts: np.ndarray  # (count, 2) the character and the stroke that begin each word which stands clear

    @classmethod
    def of(cls, ink: Ink, spans: Sequence[Span], frontend: FrontEnd, topology: Topology) -> "AlignedLine":
        ink = normalized(ink, frontend)
        path = features_of_normalized(ink, frontend).path
        if not spans or spans[-1].stop != len(path.xy):
            raise InputError("its alignment has another length than its ink. Align it again.")
        frames = np.array([(start, (start + stop) // 2) for _, start, stop in spans])
        cuts = [(0, 0)]
        for number, span in enumerate(spans):
            if span.text == SPACE and not path.pen_down[middle := frames[number, 1]]:
                cuts.append((number + 1, int(np.searchsorted(ink.starts, path.origin[middle]))))
        cuts.append((len(spans) + 1, ink.num_strokes))
        chain = topology.chain("".join(span.text for span in spans))
        return cls(Ink(ink.xy, ink.starts), chain, path.origin[frames.ravel()], np.array(cuts))

    def excerpt(self, frontend: FrontEnd, rng: np.random.Generator) -> "AlignedLine":
        """A word or two, normalised on their own, and so often given a wrong size, as they are in use."""
        first = int(rng.integers(len(self.cuts) - 1))
        (start, stroke), (stop, end_stroke) = self.cuts[
            [first, min(first + int(rng.integers(1, 3)), len(self.cuts) - 1)]
        ]
        states = slice(STATES_PER_CHARACTER * start, STATES_PER_CHARACTER * (stop - 1))
        ink = normalized(self.ink.select(range(stroke, end_stroke)), frontend)
        return AlignedLine(
            ink, self.chain[states], self.begins[states] - self.ink.starts[stroke], self.cuts[:0]
        )


class Example(NamedTuple):
    features: np.ndarray  # (rows, dimension)
    chain: np.ndarray
    labels: np.ndarray  # (frames,) the aligned state


def example(line: AlignedLine, frontend: FrontEnd) -> Example:
    features = features_of_normalized(line.ink, frontend)
    positions = np.searchsorted(line.begins[1:], features.path.origin[::SUBSAMPLING], "right")
    return Example(features.matrix, line.chain, line.chain[positions])


def padded_length(frames: int) -> int:
    return -(-frames // _LENGTH_STEP) * _LENGTH_STEP


def batches(
    lines: Sequence[AlignedLine],
    frontend: FrontEnd,
    distortion: float,
    batch_frames: int,
    rng: np.random.Generator,
) -> Iterator[tuple[float, list[Example]]]:
    """One epoch in batches of like length, each with the share of the epoch that has gone before."""
    pools = np.array_split(rng.permutation(len(lines)), -(-len(lines) // _POOL))
    for number, pool in enumerate(pools):
        examples = []
        for index in pool:
            versions = [lines[index]]
            with suppress(InputError):  # a distorted copy may be past a limit that the line was not
                if distortion and rng.random() < _EXCERPT_SHARE:
                    versions.append(lines[index].excerpt(frontend, rng))
                for line in versions:
                    ink = distort(line.ink, distortion, rng) if distortion else line.ink
                    examples.append(example(AlignedLine(ink, line.chain, line.begins, line.cuts), frontend))
        examples = sorted(
            (e for e in examples if len(e.labels) >= len(e.chain) > 0), key=lambda e: len(e.labels)
        )
        groups = []
        while examples:
            count = max(batch_frames // padded_length(len(examples[-1].labels)), 1)
            # A few leftovers would make a noisy step of their own.
            count = count if len(examples) > 1.5 * count else len(examples)
            groups.append(examples[-count:])
            del examples[-count:]
        for step, index in enumerate(rng.permutation(len(groups))):
            yield (number + step / len(groups)) / len(pools), groups[index]
