"""The archives that a data directory holds itself."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pyhwr.base.files import atomic_write
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import encode_key


def write_archive(path: Path, matrices: Iterable[tuple[str, np.ndarray]]) -> dict[str, str]:
    """Stream matrices into an archive, and give the rows of their scp file.

    Unlike a Kaldi table, it replaces only an earlier output, since it may hold a corpus's ink.
    """
    path, rows = path.absolute(), {}
    with atomic_write(path) as stream:
        for key, matrix in matrices:
            stream.write(encode_key(key) + b" ")
            rows[key] = f"{path}:{stream.tell()}"
            MATRIX.write(stream, matrix, True)
    return rows
