"""The network in numpy: convolutions that lower the frame rate, then bidirectional LSTMs.

Weights are float32 arrays named `LAYER.PART`. A convolution's weight is (outputs, taps · inputs), with any
batch normalisation folded in. An LSTM's arrays hold both directions, with the gates in PyTorch's order.
"""

from typing import Any

import numpy as np

from pyhwr.base.jit import vector_kernel
from pyhwr.base.store import Arrays

SUBSAMPLING = 3
STATES_PER_CHARACTER = 2
STEM_TAPS = 5
BLOCK_TAPS = 3
_TANH_LIMIT = np.float32(6.29)  # where the approximation reaches 1

Tape = dict[str, tuple[np.ndarray, ...]]  # what each layer keeps of a line, for `pyhwr.nnet.gradient`


def dilation(block: int) -> int:
    return 1 + block % 2


def count_layers(weights: Arrays, prefix: str) -> int:
    return sum(name.startswith(prefix) and name.endswith(".bias") for name in weights)


def sizes(weights: Arrays) -> dict[str, Any]:
    """The training options that give a network of this shape."""
    lstms = count_layers(weights, "lstms.")
    cells = {"cells": weights["lstms.0.recurrent"].shape[1]} if lstms else {}
    return {
        "channels": len(weights["reduce.bias"]),
        "blocks": count_layers(weights, "blocks."),
        "lstms": lstms,
    } | cells


def convolve(
    x: np.ndarray, weights: Arrays, layer: str, spacing: int = 1, stride: int = 1, tape: Tape | None = None
) -> np.ndarray:
    """A convolution over zero-padded frames, and the SiLU after it."""
    weight = weights[f"{layer}.weight"]
    taps = weight.shape[1] // x.shape[1]
    padded = np.pad(x, ((taps // 2 * spacing,) * 2, (0, 0)))
    windows = np.hstack([padded[tap * spacing : tap * spacing + len(x) : stride] for tap in range(taps)])
    half = (windows @ weight.T + weights[f"{layer}.bias"]) / 2
    if tape is not None:
        tape[layer] = windows, half
    return half * (1 + np.tanh(half))


@vector_kernel
def fast_tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, within 1e-5. Unlike the library's tanh, it vectorises."""
    x = min(max(x, -_TANH_LIMIT), _TANH_LIMIT)
    s, f = x * x, np.float32
    odd = f(34459425) + s * (f(4729725) + s * (f(135135) + s * (f(990) + s)))
    even = f(34459425) + s * (f(16216200) + s * (f(945945) + s * (f(13860) + s * f(45))))
    return x * odd / even


@vector_kernel
def _lstm(driven: np.ndarray, recurrent: np.ndarray) -> np.ndarray:
    """(frames, size) outputs, for (frames, 4 · size) gate inputs and (size, 4 · size) recurrent weights.

    The recurrent inputs are added to `driven`.
    """
    size, half, one = len(recurrent), np.float32(0.5), np.float32(1)
    out, cell = np.zeros((len(driven) + 1, size), np.float32), np.zeros(size, np.float32)
    for t in range(len(driven)):
        gates, before, hidden = driven[t], out[t], out[t + 1]
        # Four rows at a time, since storing the sums takes longer than making them.
        for unit in range(0, size - 3, 4):
            a, b, c, d = before[unit], before[unit + 1], before[unit + 2], before[unit + 3]
            p, q, r, s = recurrent[unit], recurrent[unit + 1], recurrent[unit + 2], recurrent[unit + 3]
            for column in range(len(gates)):
                gates[column] += a * p[column] + b * q[column] + c * r[column] + d * s[column]
        for unit in range(size - size % 4, size):
            value, row = before[unit], recurrent[unit]
            for column in range(len(gates)):
                gates[column] += value * row[column]
        admit, keep = gates[:size], gates[size : 2 * size]
        candidate, emit = gates[2 * size : 3 * size], gates[3 * size :]
        # sigmoid(a) = (1 + tanh(a / 2)) / 2
        for unit in range(size):
            kept = (one + fast_tanh(half * keep[unit])) * cell[unit]
            cell[unit] = half * (kept + (one + fast_tanh(half * admit[unit])) * fast_tanh(candidate[unit]))
        for unit in range(size):
            hidden[unit] = half * (one + fast_tanh(half * emit[unit])) * fast_tanh(cell[unit])
    return out[1:]


def _recur(x: np.ndarray, weights: Arrays, layer: str, tape: Tape | None) -> np.ndarray:
    """Both directions of an LSTM."""
    outputs = []
    for direction, step in enumerate((1, -1)):
        driven = x @ weights[f"{layer}.input"][direction] + weights[f"{layer}.bias"][direction]
        recurrent = np.ascontiguousarray(weights[f"{layer}.recurrent"][direction])
        hidden = _lstm(gates := np.ascontiguousarray(driven[::step]), recurrent)
        outputs.append(hidden[::step])
        if tape is not None:
            tape[f"{layer}.{direction}"] = x, gates, hidden
    return np.hstack(outputs)


def hidden_layer(weights: Arrays, features: np.ndarray, tape: Tape | None = None) -> np.ndarray:
    """(⌈rows / 3⌉, units) last hidden layer, for (rows, dimension) standardised features."""
    x = convolve(convolve(features, weights, "stem", tape=tape), weights, "reduce", 1, SUBSAMPLING, tape)
    for block in range(count_layers(weights, "blocks.")):
        x = x + convolve(x, weights, f"blocks.{block}", dilation(block), tape=tape)
    for layer in range(count_layers(weights, "lstms.")):
        x = _recur(x, weights, f"lstms.{layer}", tape) + (x if layer else 0)
    return x
