"""The Model type."""

from dataclasses import dataclass

from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.emission import Emission
from pyhwr.hmm.topology import Topology


@dataclass(frozen=True, eq=False)
class Model:
    """All that it takes to score ink against text. `pyhwr.hmm.model_file` stores it."""

    frontend: FrontEnd | None  # None if the features come from another program
    topology: Topology
    emission: Emission

    def __post_init__(self) -> None:
        if self.topology.num_states != self.emission.num_states:
            raise ValueError(f"{self.topology.num_states} states, but scores for {self.emission.num_states}")
