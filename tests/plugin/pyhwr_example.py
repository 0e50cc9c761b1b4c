"""One plug-in of each kind. None imports anything from pyhwr."""

import numpy as np


class Dots:
    """An ink format: `DOTS`, then a stroke on each line, as `x y x y …`."""

    y_axis = "up"

    @staticmethod
    def matches(content):
        return content.startswith(b"DOTS\n")

    @staticmethod
    def read(content):
        strokes = [np.array(line.split(), float).reshape(-1, 2) for line in content.splitlines()[1:]]
        return [strokes]


def with_bend(columns, xy, ink):
    """A front end: the usual features, and the second difference of the pen's height."""
    return {**columns, "bend": np.gradient(np.gradient(xy[:, 1]))}


class Laplace:
    """An emission model: a Laplace density for each state, fitted to the frames' mean and variance."""

    kind, subsampling = "laplace", 1

    def __init__(self, centres, scales, floor):
        self.centres, self.scales, self.floor = centres, scales, floor
        self.num_states = len(centres)

    def prepare(self, features):
        return features

    def score(self, frames, states):
        scales = self.scales[states]
        costs = abs(frames[:, None] - self.centres[states]) / scales + np.log(2 * scales)
        return -costs.sum(2, np.float32)

    def arrays(self):
        return {"centres": self.centres, "scales": self.scales, "floor": self.floor}

    @classmethod
    def from_arrays(cls, arrays):
        return cls(**arrays)

    # The rest is for Baum-Welch training.

    @classmethod
    def flat(cls, features, num_states):
        rows = np.ones((num_states, 1))
        return cls(rows * features.mean, rows * features.deviation, features.deviation / 4)

    def new_statistics(self):
        return np.zeros((self.num_states, 3, len(self.floor)))

    def accumulate(self, statistics, frames, states, posteriors):
        powers = np.stack([frames**0, frames, frames**2], axis=1)
        np.add.at(statistics, states, np.tensordot(posteriors, powers, (0, 0)))

    def updated(self, statistics, options):
        counts, sums, squares = statistics.transpose(1, 0, 2)
        seen, counts = counts > 0, np.maximum(counts, 1e-10)
        centres = sums / counts
        scales = np.sqrt(np.maximum((squares / counts - centres**2) / 2, self.floor**2))
        return Laplace(np.where(seen, centres, self.centres), np.where(seen, scales, self.scales), self.floor)

    def select(self, states):
        return Laplace(self.centres[states], self.scales[states], self.floor)
