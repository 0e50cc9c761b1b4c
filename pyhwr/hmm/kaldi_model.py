"""A Gaussian system as Kaldi's files: its model, its tree and its language folder.

Character c is phone c + 1, and each state is the pdf of the same number.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import together, write_text
from pyhwr.formats.decimals import format_rows
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.kaldi_lang import format_topology, write_lang
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import Topology


def _bracketed(values: np.ndarray) -> str:
    rows = format_rows(np.atleast_2d(values).astype(np.float32)).decode()
    return f"[{rows if values.ndim == 2 else rows[2:]}]\n"


def _format_tree(topology: Topology) -> str:
    phones = "".join(
        f"TE -1 {stop - first} ( {' '.join(f'CE {pdf}' for pdf in range(first, stop))} )\n"
        for first, stop in pairwise(topology.first_state)
    )
    table = f"TE 0 {len(topology.sizes) + 1} ( NULL\n{phones})"
    return f"ContextDependency 1 0 ToPdf {table}\nEndContextDependency\n"


def _format_model(topology: Topology, emission: GaussianEmission) -> Iterator[str]:
    """The Gaussians are over raw features, since Kaldi does not standardise them."""
    yield f"<TransitionModel>\n{format_topology(topology)}<Triples> {topology.num_states}\n"
    for state, character in enumerate(topology.character_of_state):
        yield f"{character + 1} {state - topology.first_state[character]} {state}\n"
    log_probs = np.append(0, np.column_stack([topology.log_loop, topology.log_next]))
    yield f"</Triples>\n<LogProbs>\n{_bracketed(log_probs)}</LogProbs>\n</TransitionModel>\n"
    mean, deviation = emission.standardizer.mean.astype(float), emission.standardizer.deviation.astype(float)
    means, precisions = mean + emission.means * deviation, 1 / (emission.variances * deviation**2)
    yield f"<DIMENSION> {len(mean)} <NUMPDFS> {emission.num_states}\n"
    for rows in map(slice, emission.offsets[:-1], emission.offsets[1:]):
        yield f"<DiagGMM>\n<WEIGHTS> {_bracketed(emission.weights[rows])}"
        yield f"<MEANS_INVVARS> {_bracketed(means[rows] * precisions[rows])}"
        yield f"<INV_VARS> {_bracketed(precisions[rows])}</DiagGMM>\n"


def export_model(model: Model, folder: Path, words: Sequence[str], word_penalty: float = 0) -> None:
    """Write `final.mdl`, `tree` and `lang`. The `words`, from `writable_words`, get the ids from 1."""
    if not isinstance(model.emission, GaussianEmission):
        raise InputError(
            f"Kaldi's gmm programs cannot run a {model.emission.kind} model. Export a Gaussian one."
        )
    with together():
        write_lang(folder / "lang", model.topology, words, word_penalty)
        write_text(folder / "tree", _format_tree(model.topology))
        write_text(folder / "final.mdl", "".join(_format_model(model.topology, model.emission)))
