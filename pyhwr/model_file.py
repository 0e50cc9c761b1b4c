"""Models on disk: one file that holds the front end, the topology and the emission model."""

import hashlib
from pathlib import Path

from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.discrete import DiscreteEmission
from pyhwr.hmm.emission import Emission
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import Topology
from pyhwr.nnet.emission import NeuralEmission
from pyhwr.store import Arrays, Format, Header, under_prefix, with_prefix

FORMAT = Format("model", 1)
EMISSIONS: list[type[Emission]] = [GaussianEmission, DiscreteEmission, NeuralEmission]


def pack_model(model: Model) -> tuple[Header, Arrays]:
    header = {
        "frontend": model.frontend and model.frontend.to_dict(),
        "characters": model.topology.characters,
        "emission": model.emission.kind,
    }
    topology = {"sizes": model.topology.sizes, "loop_prob": model.topology.loop_prob}
    return header, topology | with_prefix("emission", model.emission.arrays())


def unpack_model(header: Header, arrays: Arrays) -> Model:
    emission = {kind.kind: kind for kind in EMISSIONS}[header["emission"]]
    return Model(
        header["frontend"] and FrontEnd.from_dict(header["frontend"]),
        Topology(tuple(header["characters"]), arrays["sizes"], arrays["loop_prob"]),
        emission.from_arrays(under_prefix("emission", arrays)),
    )


def save_model(model: Model, path: Path | str) -> None:
    FORMAT.save(path, *pack_model(model))


def load_model(path: Path | str) -> Model:
    """Read a model file, or the `final.mdl` of a training folder."""
    with FORMAT.open(Path(path, "final.mdl") if Path(path).is_dir() else path) as (header, arrays):
        return unpack_model(header, arrays)


def fingerprint(model: Model) -> str:
    """A short name that changes with any of the model's parameters."""
    digest = hashlib.sha256()
    for _, array in sorted(pack_model(model)[1].items()):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]
