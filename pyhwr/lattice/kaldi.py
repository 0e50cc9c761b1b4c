"""The codec of lattices in Kaldi's tables."""

from functools import partial
from typing import BinaryIO

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.streams import Input
from pyhwr.formats.tables import Codec
from pyhwr.lattice.build import Stored, too_large
from pyhwr.lattice.kaldi_binary import MAGIC, read_binary, read_buffered, write_binary, write_state_level
from pyhwr.lattice.kaldi_text import format_text, read_text
from pyhwr.lattice.lattice import FINAL, MAX_ARCS, MAX_FRAMES
from pyhwr.lattice.reshape import one_frame_per_arc


def _read(stream: Input) -> Stored:
    ahead = stream.peek(1)
    first = ahead[:1]
    if first == b"\0":
        raise InputError("this is a matrix or a vector, not a lattice.")
    return read_binary(stream, ahead) if first == MAGIC[:1] else read_text(stream)


def _write(stream: BinaryIO, stored: Stored, binary: bool, compact: bool, brief: bool) -> None:
    lattice = stored.arcs
    if binary and compact:
        write_binary(stream, lattice)
        return
    if lattice.frames.sum() > (MAX_FRAMES if compact else MAX_ARCS):
        raise too_large()
    if (np.diff(lattice.source[lattice.target == FINAL]) == 0).any():  # a state has one final weight here
        lattice = lattice.with_end_state()
    if not compact:
        lattice = one_frame_per_arc(lattice)
    if binary:
        write_state_level(stream, lattice)
    else:
        stream.write(format_text(lattice, compact, brief))


def lattice_codec(compact: bool = True, brief: bool = False) -> Codec[Stored]:
    """`brief` text is as Kaldi prints it, with six digits and no weights of zero; the other loses nothing."""
    return Codec("lattice", _read, partial(_write, compact=compact, brief=brief), read_buffered=read_buffered)


LATTICE = lattice_codec()
