"""NumPy's `.npz` and `.npy` files as tables: one array for each key, streamed, and never unpickled."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.outputs import Replaces
from pyhwr.formats.keyed import encode_key
from pyhwr.formats.streams import is_file_name, open_input, open_output, read_exactly
from pyhwr.formats.tables import naming

T = TypeVar("T")

# What zipfile and NumPy's header parser raise on damaged files.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
    ValueError,
)


def _read_array(member: Any) -> np.ndarray:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(member) == (1, 0) else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(member)
    if dtype.kind not in "biuf":
        raise InputError(f"holds the type {dtype}. Save plain arrays of numbers, one for each key.")
    values = np.frombuffer(read_exactly(member, math.prod(shape) * dtype.itemsize), dtype)
    return values.reshape(shape, order="F" if fortran_order else "C").copy()


def read_npy(stream: Any) -> np.ndarray:
    """The array of an open `.npy` file."""
    try:
        return _read_array(stream)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"is damaged, or was not written by numpy.save ({error}).") from None


def read_npy_files(name: str, convert: Callable[[np.ndarray], T]) -> Iterator[tuple[str, T]]:
    """An `.npy` file, or those of a folder in the order of their names, which are the keys."""
    files: list[Path | str] = [name]
    if is_file_name(name) and Path(name).is_dir():
        files = [*sorted(path for path in Path(name).glob("[!.]*") if path.suffix.lower() == ".npy")]
        if not files:
            raise InputError(f"{name}: holds no .npy files.")
    for file in files:
        with open_input(file) as stream, naming(str(file)):
            value = convert(read_npy(stream))
        yield "_".join(Path(file).stem.split()) if is_file_name(file) else "array", value


def read_npz(name: str, convert: Callable[[np.ndarray], T]) -> Iterator[tuple[str, T]]:
    """The arrays of a file, in its order, each passed through `convert`."""
    if not is_file_name(name):
        raise InputError(f"npz:{name}: an .npz file cannot be read from a pipe. Save it first.")
    place = name
    try:
        with zipfile.ZipFile(name) as archive:
            for info in archive.infolist():
                key = info.filename.removesuffix(".npy")
                place = f"{name}, key {key}"
                with archive.open(info) as member:
                    yield key, convert(_read_array(member))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError):
        raise
    except _DAMAGE as error:
        raise InputError(f"{place}: is damaged, or was not written by numpy.savez ({error}).") from None


@contextmanager
def write_npz(name: str, convert: Callable[[Any], Any]) -> Iterator[Callable[[str, Any], None]]:
    """Give `write(key, array)`, which stores `convert(array)`."""
    if name.endswith((".gz", ".xz")):
        raise InputError(f"npz:{name}: NumPy cannot load a gzipped .npz file. Drop the .gz.")
    keys = set()
    with open_output(name, replaces=Replaces.ANY_FILE) as stream, zipfile.ZipFile(stream, "w") as archive:

        def write(key: str, array: Any) -> None:
            encode_key(key)
            if key in keys:
                raise InputError(f"{name}: the key {key} occurs twice, which an .npz file cannot hold.")
            keys.add(key)
            with archive.open(zipfile.ZipInfo(f"{key}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, convert(array), allow_pickle=False)

        yield write
