"""Readings as bytes, without pickle: named tuples and dataclasses of arrays and plain values."""

import json
import zlib
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any

import numpy as np

# A frame's scores are most of a reading. Each is kept in a byte, as its distance below the frame's best.
_STEPS_PER_NAT = 8


def _coarse(scores: np.ndarray) -> np.ndarray:
    behind = _STEPS_PER_NAT * (scores.max(axis=1, keepdims=True) - scores)
    return (behind + 0.5).clip(0, 255).astype(np.uint8)


def pack(value: Any) -> bytes:
    """A field called `scores` holds (frames, states) log-likelihoods. It loses an offset for each frame."""
    arrays: list[bytes] = []

    def described(part: Any, name: str = "") -> Any:
        if isinstance(part, np.ndarray):
            array = _coarse(part) if name == "scores" else part
            arrays.append(array.tobytes())
            return {"array": array.dtype.str, "shape": array.shape, "scores": name == "scores"}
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
            case {"array": dtype, "shape": shape, "scores": is_scores}:
                array = np.frombuffer(content, dtype, int(np.prod(shape)), place).reshape(shape)
                place += array.nbytes
                return array * np.float32(-1 / _STEPS_PER_NAT) if is_scores else array.copy()
            case {"kind": [module, name], "fields": values} if module.startswith("pyhwr."):
                kind = getattr(import_module(module), name)
                if not (is_dataclass(kind) or hasattr(kind, "_fields")):
                    raise TypeError(f"{name} is no record")
                return kind(**{field: built(value) for field, value in values.items()})
        return tuple(map(built, part)) if isinstance(part, list) else part

    return built(json.loads(zlib.decompress(content[4:place])))
