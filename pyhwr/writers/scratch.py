"""Training on one writer's lines alone, which is what adaptation has to beat."""

from collections.abc import Sequence

from pyhwr.features.frontend import FrontEnd
from pyhwr.features.standardize import Standardizer
from pyhwr.hmm.adapt import TranscribedLine, gather
from pyhwr.hmm.emission import UpdateOptions
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.model import Model
from pyhwr.hmm.schedule import training_schedule
from pyhwr.hmm.topology import Topology
from pyhwr.hmm.train import fit_state_counts, reestimate

# A few pages support only small mixtures, and need a high variance floor.
_SCHEDULE = training_schedule(num_gauss=4, flat_iters=9, final_iters=2, resize_after=(4, 6))
_FIRST_STATES, _STATES_PER_FRAME = 6, 0.55
_VARIANCE_FLOOR, _MIN_FRAMES = 0.4, 10.0


def train_from_scratch(
    examples: Sequence[TranscribedLine], frontend: FrontEnd | None, characters: tuple[str, ...]
) -> Model:
    """From a flat start. A character that never occurs keeps its flat HMM."""
    topology = Topology.uniform(characters, _FIRST_STATES)
    standardizer = Standardizer.fit(example.features for example in examples)
    model = Model(frontend, topology, GaussianEmission.flat(standardizer, topology.num_states))
    gaussians = 1
    for step in _SCHEDULE:
        gaussians = max(gaussians, step.gaussians)  # a state that lacked the frames may split in a later pass
        statistics = gather(model, examples)
        model = reestimate(model, statistics, UpdateOptions(_VARIANCE_FLOOR, gaussians, _MIN_FRAMES))
        if step.resize:
            model = fit_state_counts(model, statistics, _STATES_PER_FRAME)
    return model
