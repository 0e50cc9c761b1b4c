"""k-means against scikit-learn's Lloyd: the same synthetic points, start and number of passes."""

import time

import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import pairwise_distances_argmin_min

from pyhwr.features.kmeans import NearestCentre, lloyd

POINTS, DIMENSION, CENTRES, PASSES = 50_000, 24, 5_000, 5


def measure(_):
    """`ratio` is the peer's processor time over ours. A distortion is a mean squared distance."""
    random = np.random.default_rng(0)
    points = np.tanh(random.normal(size=(POINTS, 8)) @ random.normal(size=(8, DIMENSION))).astype(np.float32)
    start, weights = points[:CENTRES], np.ones(POINTS)
    lloyd(points[:100], weights[:100], start[:10], 1)  # loads the compiled code
    runs = {
        "ours": lambda: lloyd(points, weights, start, PASSES),
        "peer": lambda: KMeans(CENTRES, init=start, max_iter=PASSES, tol=0).fit(points).cluster_centers_,
    }
    figures = {}
    for name, run in runs.items():
        began = time.process_time()
        centres = run()
        if name == "ours":  # scikit-learn assigns the points once more after its last pass
            NearestCentre(centres)(points)
        figures[f"{name}_seconds"] = time.process_time() - began
        distances = pairwise_distances_argmin_min(points, centres)[1]
        figures[f"{name}_distortion"] = float(np.square(distances).mean())
    np.testing.assert_allclose(figures["ours_distortion"], figures["peer_distortion"], rtol=1e-3)
    return {"ratio": figures["peer_seconds"] / figures["ours_seconds"], **figures}
