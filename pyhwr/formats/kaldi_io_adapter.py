"""The only module that imports kaldi-io, which writes our plain binary matrices and vectors.

Its readers are not used: they trust the sizes in a header, and fail on compressed matrices.
"""

import os
import warnings
from functools import cache
from types import ModuleType, SimpleNamespace
from typing import BinaryIO

import numpy as np


@cache
def _kaldi_io() -> ModuleType:
    """Import it without its banner, and undo its changes to the environment."""
    saved = {name: os.environ.get(name) for name in ("KALDI_ROOT", "PATH")}
    os.environ.update(KALDI_ROOT=os.sep, PATH=saved["PATH"] or os.defpath)
    try:
        with warnings.catch_warnings(action="ignore"):  # its source has invalid escape sequences
            import kaldi_io
    finally:
        for name, value in saved.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
    return kaldi_io


def write_floats(stream: BinaryIO, array: np.ndarray) -> None:
    """Write a float32 or float64 matrix or vector, with the binary marker."""
    # It insists on a `mode` of "wb", which gzip streams and standard output may lack.
    sink = SimpleNamespace(mode="wb", write=stream.write)
    (_kaldi_io().write_mat if array.ndim == 2 else _kaldi_io().write_vec_flt)(sink, array)
