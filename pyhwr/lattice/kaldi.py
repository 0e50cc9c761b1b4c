"""The codec of lattices in Kaldi's tables."""

from typing import BinaryIO

import numpy as np

from pyhwr.errors import InputError
from pyhwr.formats.streams import Input
from pyhwr.formats.tables import Codec
from pyhwr.lattice.build import Stored, too_large
from pyhwr.lattice.kaldi_binary import MAGIC, format_binary, read_binary
from pyhwr.lattice.kaldi_text import format_text, read_text
from pyhwr.lattice.lattice import FINAL, MAX_FRAMES


def _read(stream: Input) -> Stored:
    first = stream.peek(1)[:1]
    if first == b"\0":
        raise InputError("this is a matrix or a vector, not a lattice.")
    return read_binary(stream) if first == MAGIC[:1] else read_text(stream)


def _write(stream: BinaryIO, stored: Stored, binary: bool) -> None:
    lattice = stored.arcs
    if not len(lattice.source):
        raise InputError("the lattice is empty.")
    if lattice.frames.sum() > MAX_FRAMES:
        raise too_large()
    if (np.diff(lattice.source[lattice.target == FINAL]) == 0).any():  # a state has one final weight here
        lattice = lattice.with_end_state()
    for part in format_binary(lattice) if binary else [format_text(lattice)]:
        stream.write(part)


LATTICE = Codec("lattice", _read, _write)
