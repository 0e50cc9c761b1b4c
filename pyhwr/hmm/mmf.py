"""Gaussian and discrete models as HTK's text MMF, and back."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write, together, write_text
from pyhwr.features.standardize import Standardizer
from pyhwr.formats.mmf_reader import DPROB_SCALE, DPROB_ZERO, Hmm, Mixture, MmfReader, State
from pyhwr.formats.mmf_writer import format_hmm, format_options, format_vector
from pyhwr.hmm.discrete import DiscreteEmission
from pyhwr.hmm.emission import Emission
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.htk_dictionary import character_of, format_dictionary, model_name
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import Topology

# No HMM uses these two macros. They carry the standardisation through a round trip.
_FEATURE_MEAN, _FEATURE_VARIANCE = "featureMean", "featureVariance"
_PROBLEMS_SHOWN = 5
_LOOP_FLOOR = 1e-5

log = logging.getLogger(__name__)


def _export_gaussians(emission: GaussianEmission) -> tuple[str, list[State]]:
    """The head of the file, and the states over raw features, since HTK does not standardise them."""
    mean, deviation = emission.standardizer.mean, emission.standardizer.deviation
    head = format_options([len(mean)], "USER")
    head += f'~u "{_FEATURE_MEAN}"\n{format_vector("MEAN", mean)}'
    head += f'~v "{_FEATURE_VARIANCE}"\n{format_vector("VARIANCE", deviation**2)}'
    parts = emission.weights, mean + emission.means * deviation, emission.variances * deviation**2
    mixtures = [Mixture(*(part[first:stop] for part in parts)) for first, stop in pairwise(emission.offsets)]
    return head, [State([mixture], np.ones(1)) for mixture in mixtures]


def _export_discrete(emission: DiscreteEmission) -> tuple[str, list[State]]:
    if raised := np.count_nonzero(emission.log_probs * DPROB_SCALE > DPROB_ZERO + 0.5):
        log.warning("Raised %d of %d probabilities to HTK's floor of 1e-6.", raised, emission.log_probs.size)
    states = [State(np.split(row, emission.offsets[1:-1]), emission.weights) for row in emission.log_probs.T]
    return format_options([1] * len(emission.sizes), "DISCRETE"), states


def _transitions(loop_prob: np.ndarray) -> np.ndarray:
    return np.diag([0, *loop_prob, 0]) + np.diag([1, *(1 - loop_prob)], k=1)


def export_model(model: Model, folder: Path, words: Iterable[str] = ()) -> None:
    """Write `hmmdefs`, `hmmlist` and `dict`, which spells the characters and `words`."""
    if isinstance(model.emission, GaussianEmission):
        head, states = _export_gaussians(model.emission)
    elif isinstance(model.emission, DiscreteEmission):
        head, states = _export_discrete(model.emission)
    else:
        raise InputError(f"HTK cannot run a {model.emission.kind} model. Export a Gaussian or discrete one.")
    topology = model.topology
    names = [model_name(character) for character in topology.characters]
    dictionary = format_dictionary(topology.characters, words)
    with together():
        with atomic_write(folder / "hmmdefs") as stream:
            stream.write(head.encode())
            for name, (first, stop) in zip(names, pairwise(topology.first_state), strict=True):
                hmm = Hmm(states[first:stop], _transitions(topology.loop_prob[first:stop]))
                stream.write("".join(format_hmm(name, hmm)).encode())
        write_text(folder / "hmmlist", "".join(f"{name}\n" for name in names))
        write_text(folder / "dict", dictionary)


def _not_linear(transitions: np.ndarray) -> str | None:
    """Why a transition matrix does not fit our topology. States are numbered from 1, as in HTK."""
    rows = transitions[:-1]
    if rows.min() < 0 or np.abs(rows.sum(axis=1) - 1).max() > 0.01:
        return "has transitions that do not add up to 1"
    if rows[0, -1]:
        return "is a tee model, which can be passed without a frame"
    allowed = _transitions(np.full(len(transitions) - 2, 0.5))[:-1] > 0
    for source, target in np.argwhere((rows > 0) & ~allowed) + 1:
        return f"{'skips' if target > source else 'goes back'} from state {source} to {target}"
    for state in np.flatnonzero(np.diag(transitions, k=1) < 1e-12) + 1:
        return f"never leaves state {state}"
    return None


def _refuse(problems: Sequence[str], cure: str) -> None:
    if problems:
        more = f"; and {len(problems) - _PROBLEMS_SHOWN} more" if len(problems) > _PROBLEMS_SHOWN else ""
        raise InputError(f"{'; '.join(problems[:_PROBLEMS_SHOWN])}{more}. {cure}")


def _import_topology(hmms: Mapping[str, Hmm], characters: Mapping[str, str]) -> Topology:
    _refuse(
        [f"the HMM {name} {cause}" for name, hmm in hmms.items() if (cause := _not_linear(hmm.transitions))],
        "In pyhwr each state either repeats or moves to the next. Edit the transitions with HHEd.",
    )
    names: dict[str, str] = {}
    problems = []
    for name in hmms:
        if not (character := characters.get(name) or character_of(name)):
            problems.append(f"the HMM {name} names no character")
        elif names.setdefault(character, name) != name:
            problems.append(f"the HMMs {names[character]} and {name} both stand for {character!r}")
    _refuse(problems, "pyhwr has one HMM for each character. Name them in a dictionary, given as --dict.")
    loops = [(np.diag(hmm.transitions)[:-1] / hmm.transitions[:-1].sum(axis=1))[1:] for hmm in hmms.values()]
    loop_prob = np.concatenate(loops)
    if floored := np.count_nonzero(loop_prob < 1e-12):  # HERest leaves these where a state never repeated
        log.warning("Raised %d self-loop probabilities of 0 to %g.", floored, _LOOP_FLOOR)
    sizes = np.array([len(loop) for loop in loops])
    return Topology(tuple(names), sizes, np.where(loop_prob < 1e-12, _LOOP_FLOOR, loop_prob))


def _named_states(hmms: Mapping[str, Hmm]) -> Iterator[tuple[str, State]]:
    for name, hmm in hmms.items():
        for number, state in enumerate(hmm.states, 2):
            yield f"state {number} of the HMM {name}", state


def _standardizer(reader: MmfReader, pooled: Mixture) -> Standardizer:
    """The one that we exported, or else that of all the Gaussians together."""
    mean, variance = reader.macros.get(("~u", _FEATURE_MEAN)), reader.macros.get(("~v", _FEATURE_VARIANCE))
    if mean is None or variance is None:
        mean = np.average(pooled.means, axis=0, weights=pooled.weights)
        variance = np.average(pooled.variances + (pooled.means - mean) ** 2, axis=0, weights=pooled.weights)
    if not (mean.shape == variance.shape == pooled.means.shape[1:] and variance.min() > 0):
        raise InputError(f"the macros {_FEATURE_MEAN} and {_FEATURE_VARIANCE} do not fit. Remove them.")
    return Standardizer(mean, np.sqrt(variance))


def _import_gaussians(reader: MmfReader, first: Mixture) -> GaussianEmission:
    mixtures = []
    for name, (streams, weights) in _named_states(reader.hmms):
        if len(streams) > 1 or weights[0] != 1:
            raise InputError(
                f"{name} has several streams or a stream weight; pyhwr's Gaussians have neither."
            )
        if not isinstance(streams[0], Mixture) or streams[0].means.shape[1] != first.means.shape[1]:
            raise InputError(
                f"{name} is not a mixture over {first.means.shape[1]} features, as the first is."
            )
        mixtures.append(streams[0])
    pooled = Mixture(*map(np.concatenate, zip(*mixtures, strict=True)))
    standardizer = _standardizer(reader, pooled)
    with np.errstate(all="ignore"):
        means = ((pooled.means - standardizer.mean) / standardizer.deviation).astype(np.float32)
        variances = (pooled.variances / standardizer.deviation**2).astype(np.float32)
        if not np.isfinite([means**2 / variances, variances, 1 / variances]).all():
            raise InputError("some means or variances are too extreme for float32. Floor the variances.")
    offsets = np.cumsum([0, *(len(mixture.weights) for mixture in mixtures)])
    return GaussianEmission(standardizer, offsets, pooled.weights, means, variances)


def _import_discrete(reader: MmfReader, first: State, like: Model | None) -> DiscreteEmission:
    sizes, columns = [len(stream) for stream in first.streams], []
    for name, (streams, weights) in _named_states(reader.hmms):
        if any(isinstance(stream, Mixture) for stream in streams) or list(map(len, streams)) != sizes:
            raise InputError(f"{name} is not discrete over {sizes} symbols, as the first is.")
        if not np.array_equal(weights, first.weights):
            raise InputError(f"{name} has stream weights of its own; pyhwr has one set for all states.")
        columns.append(np.concatenate(streams).astype(np.float32))
    quantizer = None
    if like:
        if not isinstance(like.emission, DiscreteEmission):
            raise InputError(f"is discrete, but the {like.emission.kind} model of --like has no codebooks.")
        quantizer = like.emission.quantizer
    return DiscreteEmission(quantizer, np.array(sizes), first.weights, np.column_stack(columns))


def import_model(paths: Sequence[Path], characters: Mapping[str, str], like: Model | None = None) -> Model:
    """Read MMFs in order. Shared states become copies.

    `characters` gives the character of each HMM whose name does not. `like` lends what an MMF cannot hold:
    the front end and, for a discrete model, the codebooks.
    """
    reader = MmfReader()
    for path in paths:
        reader.read(path)
    try:
        if not reader.hmms:
            raise InputError("defines no HMM (~h).")
        topology = _import_topology(reader.hmms, characters)
        first = next(iter(reader.hmms.values())).states[0]
        if isinstance(first.streams[0], Mixture):
            emission: Emission = _import_gaussians(reader, first.streams[0])
        else:
            emission = _import_discrete(reader, first, like)
    except InputError as error:
        raise InputError(f"{paths[-1]}: {error}") from None
    return Model(like.frontend if like else None, topology, emission)
