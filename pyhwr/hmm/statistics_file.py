"""Statistics on disk. They name their model, so that a stale shard is never mixed in."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.store import Format
from pyhwr.hmm.train import Statistics

FORMAT = Format("statistics", 1)


def save_statistics(statistics: Statistics, model_id: str, path: Path) -> None:
    arrays = {name: value for name, value in vars(statistics).items() if isinstance(value, np.ndarray)}
    totals = {name: value for name, value in vars(statistics).items() if name not in arrays}
    FORMAT.save(path, {"model": model_id, "totals": totals}, arrays)


def sum_statistics(paths: Sequence[Path], model_id: str | None = None) -> tuple[Statistics, str]:
    """The sum of the files, read one at a time, and the fingerprint of the model that they all belong to."""
    total = None
    for path in paths:
        with FORMAT.open(path) as (header, arrays):
            model_id = model_id or header["model"]
            if header["model"] != model_id:
                raise InputError(f"{path}: was gathered with another model. Run gmm-acc-stats again.")
            shard = Statistics(**{**arrays, **header["totals"]})
        if total is None:
            total = shard
        else:
            total.add(shard)
    assert total is not None and model_id is not None
    return total, model_id
