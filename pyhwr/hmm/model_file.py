"""Models on disk: one file that holds the front end, the topology and the emission model."""

import hashlib
import pkgutil
from pathlib import Path

from pyhwr.base import plugins
from pyhwr.base.errors import InputError
from pyhwr.base.store import Arrays, Format, Header, under_prefix, with_prefix
from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.emission import Emission, FeatureMoments
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import Topology

FORMAT = Format("model", 1)
RECOGNIZER_FORMAT = Format("recognizer", 2)  # a model with its language models; see `reader.bundle`
SHIPPED = Path(__file__).parents[1] / "models" / "english.hwr"
# By name, so that only the kind in use is imported.
_EMISSIONS = {
    "gaussian": "pyhwr.hmm.gaussian:GaussianEmission",
    "discrete": "pyhwr.hmm.discrete:DiscreteEmission",
    "neural": "pyhwr.nnet.emission:NeuralEmission",
}


def emission_class(kind: str) -> type[Emission]:
    """pyhwr's own of that kind, or else a plug-in's."""
    return pkgutil.resolve_name(_EMISSIONS[kind]) if kind in _EMISSIONS else plugins.EMISSIONS.load(kind)


def flat_emission(kind: str, features: FeatureMoments, num_states: int) -> Emission:
    """The flat start of Baum-Welch training: every state scores alike."""
    if kind in ("discrete", "neural") or not (flat := getattr(emission_class(kind), "flat", None)):
        raise InputError(f"a {kind} model has no flat start. It is made from alignments.")
    if (emission := flat(features, num_states)).kind != kind:
        raise InputError(f"the plug-in {kind!r} has the kind {emission.kind!r}. Give both the same name.")
    return emission


def pack_model(model: Model) -> tuple[Header, Arrays]:
    header = {
        "frontend": model.frontend and model.frontend.to_dict(),
        "characters": model.topology.characters,
        "emission": model.emission.kind,
    }
    topology = {"sizes": model.topology.sizes, "loop_prob": model.topology.loop_prob}
    return header, topology | with_prefix("emission", model.emission.arrays())


def unpack_model(header: Header, arrays: Arrays) -> Model:
    emission = emission_class(header["emission"])
    if plugin := (header["frontend"] or {}).get("plugin"):
        plugins.FRONT_ENDS.load(plugin)  # so that a missing one is named now, and not for every line
    return Model(
        header["frontend"] and FrontEnd.from_dict(header["frontend"]),
        Topology(tuple(header["characters"]), arrays["sizes"], arrays["loop_prob"]),
        emission.from_arrays(under_prefix("emission", arrays)),
    )


def save_model(model: Model, path: Path | str) -> None:
    FORMAT.save(path, *pack_model(model))


def find_model(name: Path | str | None) -> Path:
    """The file that a user means: a folder's `final.mdl`, or for None and `english` the shipped recogniser.

    A model of the user's own that is called `english` comes first.
    """
    if name is None:
        return SHIPPED
    path = Path(name, "final.mdl") if Path(name).is_dir() else Path(name)
    return SHIPPED if str(name) == SHIPPED.stem and not path.exists() else path


def load_model(name: Path | str | None) -> Model:
    """Read a model file, or the model in a packed recogniser."""
    if RECOGNIZER_FORMAT.matches(path := find_model(name)):
        with RECOGNIZER_FORMAT.open(path, "model/") as (header, arrays):
            return unpack_model(header["model"], under_prefix("model", arrays))
    with FORMAT.open(path) as (header, arrays):
        return unpack_model(header, arrays)


def is_recognizer(name: Path | str | None) -> bool:
    return RECOGNIZER_FORMAT.matches(find_model(name))


def packed_search_settings(name: Path | str | None) -> Header:
    """The fields of a packed recogniser's `SearchOptions`. A plain model has none."""
    if not is_recognizer(name):
        return {}
    with RECOGNIZER_FORMAT.open(find_model(name), "search/") as (header, _):
        return header["search"]


def fingerprint(model: Model) -> str:
    """A short name that changes with any of the model's parameters."""
    digest = hashlib.sha256()
    for _, array in sorted(pack_model(model)[1].items()):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]
