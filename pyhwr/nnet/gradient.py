"""Backpropagation through `pyhwr.nnet.network`, so that a writer's profile needs no PyTorch."""

import numpy as np

from pyhwr.base.jit import vector_kernel
from pyhwr.base.store import Arrays
from pyhwr.nnet.network import SUBSAMPLING, Tape, count_layers, dilation, fast_tanh


@vector_kernel
def _gate_errors(gates: np.ndarray, recurrent: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """(frames, 4 · size) gradients of an LSTM's gate inputs, from (frames, size) those of its outputs."""
    (frames, size), half, one = errors.shape, np.float32(0.5), np.float32(1)
    opened, cells = np.empty_like(gates), np.zeros((frames + 1, size), np.float32)
    for t in range(frames):
        for column in range(4 * size):
            opened[t, column] = half * (one + fast_tanh(half * gates[t, column]))
        for unit in range(size):
            opened[t, 2 * size + unit] = candidate = fast_tanh(gates[t, 2 * size + unit])
            cells[t + 1, unit] = opened[t, size + unit] * cells[t, unit] + opened[t, unit] * candidate
    found = np.empty_like(gates)
    of_hidden, of_cell = np.zeros(size, np.float32), np.zeros(size, np.float32)
    for t in range(frames - 1, -1, -1):
        row, own = opened[t], found[t]
        for unit in range(size):
            admit, keep, candidate, emit = (
                row[unit],
                row[size + unit],
                row[2 * size + unit],
                row[3 * size + unit],
            )
            squashed, error = fast_tanh(cells[t + 1, unit]), errors[t, unit] + of_hidden[unit]
            cell = of_cell[unit] + error * emit * (one - squashed * squashed)
            own[unit] = cell * candidate * admit * (one - admit)
            own[size + unit] = cell * cells[t, unit] * keep * (one - keep)
            own[2 * size + unit] = cell * admit * (one - candidate * candidate)
            own[3 * size + unit] = error * squashed * emit * (one - emit)
            of_cell[unit] = cell * keep
        for unit in range(size):
            total, weights = np.float32(0), recurrent[unit]
            for column in range(4 * size):
                total += own[column] * weights[column]
            of_hidden[unit] = total
    return found


def _through_lstm(errors: np.ndarray, weights: Arrays, layer: str, tape: Tape, found: Arrays) -> np.ndarray:
    parts = []
    for direction, (step, own) in enumerate(zip((1, -1), np.hsplit(errors, 2), strict=True)):
        x, gates, hidden = tape[f"{layer}.{direction}"]
        recurrent = np.ascontiguousarray(weights[f"{layer}.recurrent"][direction])
        of_gates = _gate_errors(gates, recurrent, np.ascontiguousarray(own[::step]))
        in_order = np.ascontiguousarray(of_gates[::step])
        parts.append(in_order @ weights[f"{layer}.input"][direction].T)
        gradients = {
            "input": x.T @ in_order,
            "recurrent": hidden[:-1].T @ of_gates[1:],
            "bias": of_gates.sum(axis=0),
        }
        for part, gradient in gradients.items():
            name = f"{layer}.{part}"
            found.setdefault(name, np.empty_like(weights[name]))[direction] = gradient
    return parts[0] + parts[1]


def _through_convolution(
    errors: np.ndarray, weights: Arrays, layer: str, tape: Tape, found: Arrays
) -> np.ndarray:
    """(frames, taps · inputs) the gradient of its windows."""
    windows, half = tape[layer]
    sigmoid = (1 + np.tanh(half)) / 2
    errors = errors * sigmoid * (1 + 2 * half * (1 - sigmoid))
    found[f"{layer}.weight"], found[f"{layer}.bias"] = errors.T @ windows, errors.sum(axis=0)
    return errors @ weights[f"{layer}.weight"]


def _unwindowed(windows: np.ndarray, shape: tuple[int, ...], spacing: int, stride: int = 1) -> np.ndarray:
    """The gradient of a convolution's input, which has this shape, from that of its windows."""
    (rows, width), taps = shape, windows.shape[1] // shape[1]
    margin = taps // 2 * spacing
    padded = np.zeros((rows + 2 * margin, width), np.float32)
    for tap, part in enumerate(np.hsplit(windows, taps)):
        padded[tap * spacing : tap * spacing + rows : stride] += part
    return padded[margin : margin + rows]


def hidden_gradients(weights: Arrays, tape: Tape, errors: np.ndarray) -> Arrays:
    """Of the weights of `hidden_layer`, which filled the tape, from (frames, units) those of its output."""
    found: Arrays = {}
    for layer in reversed(range(count_layers(weights, "lstms."))):
        errors = _through_lstm(errors, weights, f"lstms.{layer}", tape, found) + (errors if layer else 0)
    for block in reversed(range(count_layers(weights, "blocks."))):
        windows = _through_convolution(errors, weights, f"blocks.{block}", tape, found)
        errors = errors + _unwindowed(windows, errors.shape, dilation(block))
    windows = _through_convolution(errors, weights, "reduce", tape, found)
    _through_convolution(
        _unwindowed(windows, tape["stem"][1].shape, 1, SUBSAMPLING), weights, "stem", tape, found
    )
    return found
