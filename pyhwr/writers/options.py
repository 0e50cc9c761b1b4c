"""The choices that commands offer. Importing this loads nothing heavy."""

from enum import StrEnum

THRESHOLD = 0.65  # of `Match.score`, below which the best writer still counts as unknown


class FeatureSet(StrEnum):
    """What identification looks at."""

    device = "device"  # the points as recorded, with size and speed: for ink from one kind of device
    portable = "portable"  # shape alone: free of units, sampling rate and time stamps


class Method(StrEnum):
    """How a model is adapted: its Gaussians, or the weights of its network."""

    map = "map"
    mllr = "mllr"
    mllr_map = "mllr+map"
    full = "mllr+map+weights"
    network = "network"

    @property
    def steps(self) -> frozenset[str]:
        """As `pyhwr.hmm.adapt` takes them."""
        return frozenset(self.split("+"))
