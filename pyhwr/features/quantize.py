"""Vector quantization: from features to one symbol for each stream."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pyhwr.base.store import Arrays, Format
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.standardize import Standardizer

if TYPE_CHECKING:
    from pyhwr.features.kmeans import NearestCentre

FORMAT = Format("codebooks", 1)
_TAGS = 2**24  # float32 holds whole numbers up to here


@dataclass(frozen=True, eq=False)
class Codebook:
    """The symbols of one stream."""

    columns: np.ndarray  # (width,) the features that it looks at, counted from 0
    centres: np.ndarray  # (symbols, width) float32, standardised

    @cached_property
    def nearest(self) -> "NearestCentre":
        from pyhwr.features.kmeans import NearestCentre  # re-estimation needs no compiler

        return NearestCentre(self.centres)


@dataclass(frozen=True, eq=False)
class Quantizer:
    standardizer: Standardizer
    codebooks: tuple[Codebook, ...]

    def __post_init__(self) -> None:
        for book in self.codebooks:
            if book.centres.shape[1:] != book.columns.shape or not np.isfinite(book.centres).all():
                raise ValueError("a codebook's centres do not fit its features")
            if not 0 <= book.columns.min() <= book.columns.max() < self.dimension:
                raise ValueError("a codebook uses a feature that is not there")

    @property
    def dimension(self) -> int:
        return len(self.standardizer.mean)

    @property
    def sizes(self) -> np.ndarray:
        """(streams,) symbols in each codebook."""
        return np.array([len(book.centres) for book in self.codebooks])

    @cached_property
    def tag(self) -> int:
        """A negative checksum. As the last column of quantized features, it names their codebooks."""
        return -1 - zlib.crc32(b"".join(array.tobytes() for array in self.arrays().values())) % _TAGS

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """(frames, streams) int32 symbols, counted from 0."""
        standard = self.standardizer(features)
        return np.column_stack([book.nearest(standard[:, book.columns])[0] for book in self.codebooks])

    def tagged(self, features: np.ndarray) -> np.ndarray:
        """(frames, streams + 1) float32: the symbols, and the tag."""
        return np.column_stack([self(features), np.full(len(features), self.tag)]).astype(np.float32)

    def arrays(self) -> Arrays:
        arrays = self.standardizer.arrays()
        for stream, book in enumerate(self.codebooks):
            arrays |= {f"columns{stream}": book.columns, f"centres{stream}": book.centres}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Quantizer":
        streams = range(sum(name.startswith("centres") for name in arrays))
        books = (Codebook(arrays[f"columns{stream}"], arrays[f"centres{stream}"]) for stream in streams)
        return cls(Standardizer.from_arrays(arrays), tuple(books))


def save_codebooks(quantizer: Quantizer, frontend: FrontEnd | None, path: Path) -> None:
    FORMAT.save(path, {"frontend": frontend and frontend.to_dict()}, quantizer.arrays())


def load_codebooks(path: Path) -> tuple[Quantizer, FrontEnd | None]:
    with FORMAT.open(path) as (header, arrays):
        return Quantizer.from_arrays(arrays), header["frontend"] and FrontEnd.from_dict(header["frontend"])
