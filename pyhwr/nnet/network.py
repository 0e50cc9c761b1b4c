"""The network in numpy: convolutions that lower the frame rate, then bidirectional LSTMs.

Weights are float32 arrays named `LAYER.PART`. A convolution's weight is (outputs, taps · inputs), with any
batch normalisation folded in. An LSTM's arrays hold both directions, with the gates in PyTorch's order.
"""

import numpy as np

from pyhwr.store import Arrays

SUBSAMPLING = 3
STEM_TAPS = 5
BLOCK_TAPS = 3


def dilation(block: int) -> int:
    return 1 + block % 2


def _count(weights: Arrays, prefix: str) -> int:
    return sum(name.startswith(prefix) and name.endswith(".bias") for name in weights)


def sizes(weights: Arrays) -> dict[str, int]:
    """The training options that give a network of this shape."""
    lstms = _count(weights, "lstms.")
    cells = {"cells": weights["lstms.0.recurrent"].shape[1]} if lstms else {}
    return {
        "channels": len(weights["reduce.bias"]),
        "blocks": _count(weights, "blocks."),
        "lstms": lstms,
    } | cells


def _convolve(x: np.ndarray, weights: Arrays, layer: str, spacing: int = 1, stride: int = 1) -> np.ndarray:
    """A convolution over zero-padded frames, and the SiLU after it."""
    weight = weights[f"{layer}.weight"]
    taps = weight.shape[1] // x.shape[1]
    padded = np.pad(x, ((taps // 2 * spacing,) * 2, (0, 0)))
    windows = np.hstack([padded[tap * spacing : tap * spacing + len(x) : stride] for tap in range(taps)])
    half = (windows @ weight.T + weights[f"{layer}.bias"]) / 2
    return half * (1 + np.tanh(half))


def _recur(x: np.ndarray, weights: Arrays, layer: str) -> np.ndarray:
    """Both directions of an LSTM, stepped together."""
    recurrent = weights[f"{layer}.recurrent"]  # (2, size, 4 · size)
    size = recurrent.shape[1]
    driven = np.stack([x, x[::-1]]) @ weights[f"{layer}.input"] + weights[f"{layer}.bias"][:, None]
    # sigmoid(a) = (1 + tanh(a / 2)) / 2, so one tanh serves all four gates.
    scale = np.repeat(np.array([0.5, 0.5, 1, 0.5], np.float32), size)
    hidden, cell = np.zeros((2, 2, 1, size), np.float32)
    out = np.empty((2, len(x), size), np.float32)
    for t in range(len(x)):
        gates = np.tanh((driven[:, t : t + 1] + hidden @ recurrent) * scale) * scale + (1 - scale)
        cell = gates[..., size : 2 * size] * cell + gates[..., :size] * gates[..., 2 * size : 3 * size]
        out[:, t : t + 1] = hidden = gates[..., 3 * size :] * np.tanh(cell)
    return np.hstack([out[0], out[1, ::-1]])


def hidden_layer(weights: Arrays, features: np.ndarray) -> np.ndarray:
    """(⌈rows / 3⌉, units) last hidden layer, for (rows, dimension) standardised features."""
    x = _convolve(_convolve(features, weights, "stem"), weights, "reduce", stride=SUBSAMPLING)
    for block in range(_count(weights, "blocks.")):
        x = x + _convolve(x, weights, f"blocks.{block}", dilation(block))
    for layer in range(_count(weights, "lstms.")):
        x = _recur(x, weights, f"lstms.{layer}") + (x if layer else 0)
    return x
