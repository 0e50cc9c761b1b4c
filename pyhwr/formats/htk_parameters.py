"""HTK's parameter files: plain, compressed (_C), checksummed (_K) and discrete."""

import struct
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write, together
from pyhwr.base.outputs import OfKind
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.streams import Input, read_exactly
from pyhwr.formats.tables import Codec, naming

USER, DISCRETE = 9, 10
COMPRESSED, CHECKSUM = 0x400, 0x1000

_HEADER = struct.Struct(">iihH")  # frames, period in 100 ns, bytes per frame, kind
_BASE_KIND, _WITH_VQ = 0x3F, 0x4000
_FEATURE_KINDS = {1, 2, 3, 4, 6, 7, 8, USER, DISCRETE, 11}  # not WAVEFORM and IREFC
_SCALE_FRAMES = 4  # the two float32 vectors of a compressed file count as four frames of int16
_INT16_MAX = 32767


def _checksum(body: bytes) -> bytes:
    # HTK's recurrence over 16-bit words is long division of the whole body.
    return (int.from_bytes(body) % 36897).to_bytes(2)


def _value_type(kind: int) -> np.dtype:
    if kind & _BASE_KIND not in _FEATURE_KINDS or kind & _WITH_VQ:
        raise InputError(
            f"the HTK kind {kind} is not supported. Waveforms, IREFC, _V and little-endian files "
            "(NATURALWRITEORDER) have to be converted with HCopy."
        )
    return np.dtype(">i2" if kind & COMPRESSED or kind & _BASE_KIND == DISCRETE else ">f4")


@np.errstate(all="ignore")
def read_parameters(stream: Input) -> np.ndarray:
    """Float32 frames × values. Discrete symbols, which HTK counts from 1, are counted from 0."""
    header = read_exactly(stream, _HEADER.size)
    if header.startswith((b"\0BFM", b"\0BDM", b"\0BCM", b" [")):
        raise InputError("this is a Kaldi matrix, not an HTK file. Leave out --htk-in.")
    frames, period, frame_bytes, kind = _HEADER.unpack(header)
    value_type, discrete = _value_type(kind), kind & _BASE_KIND == DISCRETE
    scale_frames = _SCALE_FRAMES if kind & COMPRESSED and not discrete else 0
    if frames < scale_frames or period < 0 or frame_bytes <= 0 or frame_bytes % value_type.itemsize:
        raise InputError(
            f"the header claims {frames:,} frames of {frame_bytes:,} bytes. It is damaged, little-endian "
            "(NATURALWRITEORDER), or not HTK's."
        )
    body = read_exactly(stream, frames * frame_bytes)
    if kind & CHECKSUM and read_exactly(stream, 2) != _checksum(body):
        raise InputError("the checksum is wrong, so the file is damaged. Copy it again.")
    columns = frame_bytes // value_type.itemsize
    values = np.frombuffer(body, value_type).reshape(frames, columns)[scale_frames:].astype(np.float32)
    if scale_frames:
        scale, offset = np.frombuffer(body, ">f4", 2 * columns).reshape(2, columns)
        return (values + offset) / scale
    return values - 1 if discrete else values


@np.errstate(all="ignore")
def _compressed_body(matrix: np.ndarray) -> bytes:
    if not np.isfinite(matrix).all():
        raise InputError("NaN and infinity cannot be compressed. Write it plain.")
    low, high = matrix.min(axis=0).astype(float), matrix.max(axis=0).astype(float)
    scale = (2 * _INT16_MAX / (high - low)).astype(np.float32)
    scale[np.isinf(scale)] = 1  # a constant column
    offset = (scale * ((high + low) / 2)).astype(np.float32)
    codes = np.clip(np.rint(matrix.astype(float) * scale - offset), -_INT16_MAX, _INT16_MAX)
    return np.array([scale, offset], ">f4").tobytes() + codes.astype(">i2").tobytes()


def write_parameters(stream: BinaryIO, matrix: np.ndarray, kind: int = USER, period: int = 100000) -> None:
    """The inverse of `read_parameters`. `kind` may include COMPRESSED and CHECKSUM."""
    discrete = kind & _BASE_KIND == DISCRETE
    if discrete and matrix.size and matrix.shape[1] > 1 and matrix[:, -1].min() == matrix[:, -1].max() < 0:
        matrix = matrix[:, :-1]  # quantize-feats names its codebooks there; it is no stream
    frame_bytes = matrix.shape[1] * _value_type(kind).itemsize
    if not matrix.size or frame_bytes > _INT16_MAX:
        raise InputError(f"HTK needs frames of 1 to {_INT16_MAX:,} bytes, but the shape is {matrix.shape}.")
    if discrete:
        if kind & COMPRESSED:
            raise InputError("discrete files cannot be compressed. Leave out --compress.")
        wrong = matrix[~((matrix == matrix.round()) & (matrix >= 0) & (matrix < _INT16_MAX))]
        if wrong.size:
            raise InputError(f"a discrete file holds the symbols 0 to {_INT16_MAX - 1:,}, not {wrong[0]:g}.")
        body = (matrix + 1).astype(">i2").tobytes()
    else:
        body = (
            _compressed_body(matrix.astype(np.float32))
            if kind & COMPRESSED
            else matrix.astype(">f4").tobytes()
        )
    stream.write(_HEADER.pack(len(body) // frame_bytes, period, frame_bytes, kind) + body)
    if kind & CHECKSUM:
        stream.write(_checksum(body))


def write_parameter_files(
    entries: Iterable[tuple[str, np.ndarray]], folder: Path, extension: str, kind: int, period: int
) -> int:
    """Write `folder/KEY.extension` for each entry, all of them or none, and return how many."""
    written = set()
    with together():
        for key, matrix in entries:
            name = f"{key}.{extension.removeprefix('.')}"
            if "/" in name:
                raise InputError(f"key {key}: {name} cannot be a file name, since it holds a slash.")
            if key in written:
                raise InputError(f"key {key}: occurs twice, so one file would replace the other.")
            written.add(key)
            with (
                atomic_write(folder / name, OfKind("an HTK parameter file", _is_parameter_file)) as stream,
                naming(f"key {key}"),
            ):
                write_parameters(stream, matrix, kind, period)
    return len(written)


def _is_parameter_file(path: Path) -> bool:
    with path.open("rb") as stream:
        frames, _, frame_bytes, _ = _HEADER.unpack(stream.read(_HEADER.size).ljust(_HEADER.size))
    return path.stat().st_size - _HEADER.size - frames * frame_bytes in (0, 2)


HTK_MATRIX: Codec[np.ndarray] = Codec(
    "matrix in HTK's format",
    read_parameters,
    lambda stream, matrix, _: write_parameters(stream, matrix),
    MATRIX.crop,
)
