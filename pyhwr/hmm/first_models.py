"""The models that Baum-Welch training starts from: a flat start, or counts along another model's alignments.

Each function streams a table of features. A line that cannot be used is named in the log and skipped.
"""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.quantize import Quantizer
from pyhwr.features.standardize import Standardizer
from pyhwr.features.tables import frontend_of, read_features
from pyhwr.formats.codecs import INT_VECTOR
from pyhwr.formats.tables import read_table
from pyhwr.formats.tally import Tally, each_line
from pyhwr.hmm.discrete import DiscreteEmission, count_alignment
from pyhwr.hmm.emission import UpdateOptions
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import flat_emission
from pyhwr.hmm.topology import SPACE, Topology


def _finite(matrix: np.ndarray) -> np.ndarray:
    if not np.isfinite(matrix).all():
        raise InputError("the line's features hold NaN or infinity.")
    return matrix


def flat_start(
    features: str, transcript: Callable[[str], str], kind: str, num_states: int, states_per_frame: float
) -> Model:
    """Every state has the features' global statistics. `states_per_frame`, unless 0, caps `num_states`."""
    characters, lengths = Counter[str](), []

    def counted(key: str, matrix: np.ndarray) -> np.ndarray:
        _finite(matrix)
        characters.update(transcript(key))
        lengths.append(len(matrix))
        return matrix

    standardizer = Standardizer.fit(m for _, m in each_line(read_features(features, None), counted, features))
    if states_per_frame:  # a line cannot be aligned if it has fewer frames than states
        fitting = round(states_per_frame * sum(lengths) / (characters.total() or 1))
        num_states = min(num_states, max(fitting, 1))
    topology = Topology.uniform(tuple(sorted({*characters, SPACE})), num_states)
    return Model(frontend_of(features), topology, flat_emission(kind, standardizer, topology.num_states))


def codebook_lines(features: str) -> Iterator[np.ndarray]:
    """The matrices to sample k-means' frames from, which must all have one width."""
    tally, width = Tally(), 0
    for key, matrix in read_features(features, None):
        if matrix.size and matrix.shape[1] != (width := width or matrix.shape[1]):
            raise InputError(f"{features}: {key} has {matrix.shape[1]} features, and earlier lines {width}.")
        with tally.line(key):
            if not matrix.size:
                raise InputError("the line's features are empty.")
            yield _finite(matrix)
    tally.finish(features)


def counted_discrete(
    topology: Topology,
    codebooks: tuple[Quantizer, FrontEnd | None],
    weights: np.ndarray,
    features: str,
    alignments: str,
    pseudo_count: float,
) -> Model:
    """Each state's symbols are counted over the frames that `alignments` gives it."""
    quantizer, frontend = codebooks
    emission = DiscreteEmission.flat(quantizer, weights, topology.num_states)
    aligned, counts, tally = dict(read_table(alignments, INT_VECTOR)), emission.new_statistics(), Tally()
    for key, matrix in read_features(features, frontend):
        with tally.line(key):
            if key not in aligned:
                raise InputError(f"{alignments} has no alignment for it.")
            count_alignment(counts, emission.prepare(matrix), aligned[key])
    tally.finish(features)
    return Model(frontend, topology, emission.updated(counts, UpdateOptions(pseudo_count=pseudo_count)))
