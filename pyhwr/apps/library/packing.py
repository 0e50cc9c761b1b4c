"""Readings as bytes, without pickle: named tuples and dataclasses of arrays and plain values."""

import json
import zlib
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any

import numpy as np

# A frame's scores are most of a reading. Only the best are kept, each in a byte, as its distance below the
# very best. The others share their mean.
_KEPT_SCORES, _STEPS_PER_NAT = 64, 8


def _coarse(scores: np.ndarray) -> list[np.ndarray]:
    """A bit for each score that is kept, and (frames, kept + 1) their distances and that of the others."""
    behind = (
        (_STEPS_PER_NAT * (scores.max(axis=1, keepdims=True) - scores) + 0.5).clip(0, 255).astype(np.uint8)
    )
    (frames, states), count = scores.shape, min(_KEPT_SCORES, scores.shape[1])
    is_kept = np.zeros(scores.shape, bool)
    np.put_along_axis(is_kept, np.argsort(behind, axis=1, kind="stable")[:, :count], True, axis=1)
    kept = behind[is_kept].reshape(frames, count)
    others = (behind.sum(axis=1) - kept.sum(axis=1)) // max(states - count, 1)
    return [np.packbits(is_kept, axis=1), np.column_stack([kept, others.astype(np.uint8)])]


def _restored(bits: np.ndarray, distances: np.ndarray, states: int) -> np.ndarray:
    behind = np.repeat(distances[:, -1:], states, axis=1)
    behind[np.unpackbits(bits, axis=1, count=states).view(bool)] = distances[:, :-1].ravel()
    return behind * np.float32(-1 / _STEPS_PER_NAT)


def pack(value: Any) -> bytes:
    """A field called `scores` holds (frames, states) log-likelihoods. They are kept only roughly."""
    arrays: list[bytes] = []

    def described(part: Any, name: str = "") -> Any:
        if name == "scores":
            return {"states": part.shape[1], "scores": described(_coarse(part))}
        if isinstance(part, np.ndarray):
            arrays.append(part.tobytes())
            return {"array": part.dtype.str, "shape": part.shape}
        if names := [f.name for f in fields(part)] if is_dataclass(part) else getattr(part, "_fields", ()):
            kind = [type(part).__module__, type(part).__name__]
            return {"kind": kind, "fields": {name: described(getattr(part, name), name) for name in names}}
        if isinstance(part, tuple | list):
            return list(map(described, part))
        return part.item() if isinstance(part, np.generic) else part

    head = zlib.compress(json.dumps(described(value)).encode(), 1)
    return b"".join([len(head).to_bytes(4), head, *arrays])


def unpack(content: bytes) -> Any:
    """What was packed, with tuples in the place of lists."""
    place = 4 + int.from_bytes(content[:4])

    def built(part: Any) -> Any:
        nonlocal place
        match part:
            case {"states": states, "scores": [bits, distances]}:
                return _restored(built(bits), built(distances), states)
            case {"array": dtype, "shape": shape}:
                array = np.frombuffer(content, dtype, int(np.prod(shape)), place).reshape(shape)
                place += array.nbytes
                return array.copy()
            case {"kind": [module, name], "fields": values} if module.startswith("pyhwr."):
                kind = getattr(import_module(module), name)
                if not (is_dataclass(kind) or hasattr(kind, "_fields")):
                    raise TypeError(f"{name} is no record")
                return kind(**{field: built(value) for field, value in values.items()})
        return tuple(map(built, part)) if isinstance(part, list) else part

    return built(json.loads(zlib.decompress(content[4:place])))
