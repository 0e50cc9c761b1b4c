"""A cache on disk of arrays that are slow to build. It is keyed by content, safe to delete, and optional.

An entry is one file, which is mapped into memory: a checksum, the length of a JSON index, the index, and
the arrays.
"""

import hashlib
import json
import logging
import os
import struct
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from pyhwr.base.files import atomic_write, cache_folder
from pyhwr.base.outputs import Replaces
from pyhwr.base.store import Arrays, Header

_VERSION = 1
_HEAD = struct.Struct("<8sII")  # signature, CRC-32 of all that follows, length of the index
_SIGNATURE = b"pyhwr c%d" % _VERSION
_ALIGNMENT = 64

log = logging.getLogger(__name__)


def _padding(size: int) -> bytes:
    return b" " * (-size % _ALIGNMENT)


def _save(path: Path, header: Header, arrays: Arrays) -> None:
    layout = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    index = json.dumps({"name": path.name, "header": header, "arrays": layout}).encode()
    index += _padding(_HEAD.size + len(index))
    parts, checksum = [memoryview(index)], 0
    for array in arrays.values():
        parts += [array.ravel().view(np.uint8).data, memoryview(_padding(array.nbytes))]
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    with atomic_write(path, Replaces.IN_PLACE, private=True) as stream:
        stream.write(_HEAD.pack(_SIGNATURE, checksum, len(index)))
        stream.writelines(parts)


def _load(path: Path) -> tuple[Header, Arrays]:
    # Copy-on-write, since read-only arrays would make numba compile its kernels a second time.
    content = np.asarray(np.memmap(path, np.uint8, "c"))
    signature, checksum, size = _HEAD.unpack_from(content.data)
    if signature != _SIGNATURE or checksum != zlib.crc32(content[_HEAD.size :].data):
        raise ValueError("damaged")
    place = _HEAD.size + size
    index, arrays = json.loads(content[_HEAD.size : place].tobytes()), {}
    if index["name"] != path.name:
        raise ValueError("another entry")
    for name, (dtype, shape) in index["arrays"].items():
        arrays[name] = np.frombuffer(content.data, dtype, int(np.prod(shape)), place).reshape(shape)
        place += arrays[name].nbytes + len(_padding(arrays[name].nbytes))
    return index["header"], arrays


def cached(
    kind: str, key: Iterable[bytes], build: Callable[[], tuple[Header, Arrays]], keep: int
) -> tuple[Header, Arrays]:
    """What `build` gives. `key` is all that it depends on; the `keep` last used of each kind are kept."""
    digest = hashlib.sha256()
    for part in key:
        digest.update(hashlib.sha256(part).digest())
    try:
        path = cache_folder() / f"{digest.hexdigest()[:32]}.{kind}"
    except RuntimeError:  # the user has no home folder
        return build()
    with suppress(OSError, ValueError, struct.error):
        found = _load(path)
        with suppress(OSError):
            os.utime(path)
        return found
    header, arrays = build()
    try:
        path.unlink(missing_ok=True)  # its mode may be what kept it from being read
        _save(path, header, arrays)
    except OSError as error:
        log.info("%s: %s, so each start is slower. Set PYHWR_CACHE_DIR.", path.parent, error.strerror)
    with suppress(OSError):  # another command may be tidying up too
        entries = sorted(path.parent.glob(f"*.{kind}"), key=lambda entry: -entry.stat().st_mtime)
        for stale in entries[keep:]:
            stale.unlink()
        for kept in entries[:keep]:
            kept.chmod(0o600)  # earlier releases left theirs open to all
    return header, arrays
