"""Gaussians over a network's last hidden layer, for writer profiles to adapt."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyhwr.features.standardize import Standardizer
from pyhwr.hmm.emission import UpdateOptions
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.nnet.emission import NeuralEmission

DIMENSION = 48
_SPLITS = (2, 0, 0, 0)  # the mixtures' size after each pass; 0 keeps it


def with_gaussians(
    network: NeuralEmission, hidden: Sequence[np.ndarray], states: Sequence[np.ndarray], weight: float
) -> NeuralEmission:
    """Fit them to lines' (frames, units) hidden layers and (frames,) aligned states."""
    frames, labels = np.concatenate(hidden), np.concatenate(states)
    # The output layer's principal directions, then decorrelated, since the covariances are diagonal.
    output = network.weights["output.weight"]
    principal = np.linalg.svd(output - output.mean(axis=0), full_matrices=False)[2][:DIMENSION].T
    projection = (principal @ np.linalg.eigh(np.cov(frames @ principal, rowvar=False))[1]).astype(np.float32)
    features = frames @ projection

    gaussians = GaussianEmission.flat(Standardizer.fit([features]), network.num_states)
    by_state = [gaussians.prepare(features[labels == state]) for state in range(network.num_states)]
    for size in _SPLITS:
        statistics = gaussians.new_statistics()
        for state, own in enumerate(by_state):
            gaussians.accumulate(statistics, own, np.array([state]), np.ones((len(own), 1), np.float32))
        gaussians = gaussians.updated(statistics, UpdateOptions(gaussians=size, min_frames=100))
    weights = network.weights | {"projection": projection}
    return replace(network, weights=weights, gaussians=gaussians, gaussian_weight=weight, adapted=None)
