"""What a page's lines are read with."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import fingerprint
from pyhwr.ink.document import Page
from pyhwr.ink.ink import Ink
from pyhwr.lattice.lattice import Lattice
from pyhwr.reader.confidence import Calibration
from pyhwr.reader.describe import describe, placed
from pyhwr.reader.line_breaks import in_context
from pyhwr.reader.reading import Reading, read_line
from pyhwr.reader.result import Line

T = TypeVar("T")

MEMORY_BYTES = 2**26
_ENTRY_BYTES = 2**13  # roughly, for a line's words and all else that is not an array


def _array_bytes(value: object) -> int:
    if isinstance(value, tuple | Lattice):
        return sum(map(_array_bytes, value if isinstance(value, tuple) else vars(value).values()))
    return value.nbytes if isinstance(value, np.ndarray) else 0


class LineMemory:
    """What was last worked out for each line, so that only changed lines are read again. For one thread."""

    def __init__(self, most_bytes: int = MEMORY_BYTES) -> None:
        self._free = most_bytes
        self._entries: OrderedDict[bytes, tuple[Any, int]] = OrderedDict()

    def recall(self, name: str, arrays: Iterable[np.ndarray], work_out: Callable[[], T]) -> T:
        """What `work_out` gave for this name and these arrays, if that is still known."""
        digest = hashlib.sha256(name.encode())
        for array in arrays:
            digest.update(array.size.to_bytes(8) + array.tobytes())
        if (key := digest.digest()) in self._entries:
            self._entries.move_to_end(key)
            return self._entries[key][0]
        value = work_out()
        self._entries[key] = value, (size := _ENTRY_BYTES + _array_bytes(value))
        self._free -= size
        while self._free < 0:
            self._free += self._entries.popitem(last=False)[1][1]
        return value


@dataclass(frozen=True)
class LineReader:
    """memory: may be shared by readers that differ only in their model."""

    model: Model
    decoder: Decoder
    calibration: Calibration | None = None
    memory: LineMemory | None = None

    def read(self, ink: Ink) -> Reading:
        """`ink` is one upright line, with y up."""

        def reading_or_why_not() -> Reading | str:
            try:
                return read_line(ink, self.model, self.decoder)
            except InputError as error:
                return str(error)

        times = [] if ink.time is None else [ink.time]
        reading = self._recall("read", [ink.xy, ink.starts, *times], reading_or_why_not)
        if isinstance(reading, str):
            raise InputError(reading)
        return reading

    def in_context(self, readings: list[Reading]) -> list[Reading]:
        """The readings of a block's lines, once each has heard of its neighbours."""
        if len(readings) < 2:
            return readings
        scales = self.decoder.options.scales
        lattices = in_context(self.decoder.grammar, [reading.lattice for reading in readings], scales)
        return [old.with_lattice(new, scales) for old, new in zip(readings, lattices, strict=True)]

    def describe(self, reading: Reading, ink: Page, page: int) -> Line:
        """`ink` is the line in the input's coordinates, with the input's stroke numbers."""
        line = self.once(
            "describe",
            reading,
            lambda: describe(reading, self.decoder, self.model.emission.subsampling, self.calibration),
        )
        return placed(line, ink, page)

    def once(self, step: str, reading: Reading, work_out: Callable[[], T]) -> T:
        """The outcome of a step that depends only on its name and the reading; from memory if possible."""
        lattice = reading.lattice
        arrays = [lattice.word, lattice.graph_cost, lattice.acoustic_cost, reading.path, reading.row_strokes]
        return self._recall(step, arrays, work_out)

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self.model)

    def _recall(self, step: str, arrays: list[np.ndarray], work_out: Callable[[], T]) -> T:
        return self.memory.recall(step + self._fingerprint, arrays, work_out) if self.memory else work_out()
