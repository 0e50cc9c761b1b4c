"""Taking whatever users' libraries call an array."""

from typing import Any

import numpy as np

from pyhwr.base.errors import InputError


def as_floats(values: Any, name: str) -> np.ndarray:
    """float32, also from a PyTorch tensor that has gradients, has half precision or lies on a GPU."""
    if hasattr(values, "detach"):
        values = values.detach().float().cpu()
    try:
        with np.errstate(over="ignore"):
            return np.asarray(values, np.float32)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {name} are not a matrix of numbers: {error}") from None
