"""Backpropagation in numpy, against differences of the forward pass."""

import numpy as np
import pytest

from pyhwr.nnet.gradient import hidden_gradients
from pyhwr.nnet.network import hidden_layer


def random_weights(rng, lstms):
    shapes = {"stem": (6, 5 * 4), "reduce": (8, 5 * 6), "blocks.0": (8, 3 * 8), "blocks.1": (8, 3 * 8)}
    sizes = {f"{layer}.weight": shape for layer, shape in shapes.items()}
    sizes |= {f"{layer}.bias": shape[:1] for layer, shape in shapes.items()}
    for layer in range(lstms):
        parts = {"input": (2, 10 if layer else 8, 20), "recurrent": (2, 5, 20), "bias": (2, 20)}
        sizes |= {f"lstms.{layer}.{part}": shape for part, shape in parts.items()}
    return {name: rng.normal(0, 0.3, shape).astype(np.float32) for name, shape in sizes.items()}


@pytest.mark.parametrize(("lstms", "rows"), [(0, 20), (1, 2), (2, 31), (3, 18)])
def test_each_gradient_predicts_the_change_along_it_and_across_it(lstms, rows):
    rng, tape = np.random.default_rng(rows), {}
    weights, features = random_weights(rng, lstms), rng.normal(size=(rows, 4)).astype(np.float32)
    errors = rng.normal(size=hidden_layer(weights, features, tape).shape).astype(np.float32)
    gradients = hidden_gradients(weights, tape, errors)
    assert gradients.keys() == weights.keys()
    for name, gradient in gradients.items():
        for direction in (gradient, rng.normal(size=gradient.shape).astype(np.float32)):
            step = 0.01 * direction / max(np.linalg.norm(direction), 1e-9)
            ahead, behind = (
                hidden_layer(weights | {name: weights[name] + s}, features) for s in (step, -step)
            )
            change = np.vdot(ahead - behind, errors) / 2
            assert change == pytest.approx(np.vdot(gradient, step), rel=0.02, abs=5e-5), name
