"""pyhwr's own files: an `.npz` archive of plain arrays, with a versioned JSON header. No pickle."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write
from pyhwr.base.outputs import OfKind, Replaces, Rule, check_output, mark_input
from pyhwr.base.plugins import MissingPluginError

MAX_UNPACKED_BYTES = 2**32
_HEADER = "header.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, MemoryError)

Header = dict[str, Any]
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Format:
    """One kind of file, and the newest version of it that this release writes and reads.

    in_place: a command may read such a file and write it back. private: only its owner may read it.
    """

    name: str
    version: int
    in_place: bool = False
    private: bool = False

    def check_output(self, path: Path | str) -> None:
        """Raise now if `save` would refuse `path`."""
        check_output(path, self._replaces)

    @property
    def _replaces(self) -> Rule:
        return Replaces.IN_PLACE if self.in_place else OfKind(f"a pyhwr {self.name} file", self.matches)

    def save(
        self,
        path: Path | str,
        header: Header,
        arrays: Mapping[str, np.ndarray],
        compress: tuple[str, ...] = (),
    ) -> None:
        """Write atomically, and compress the arrays whose names start with one of `compress`.

        The same content always gives the same bytes.
        """

        def entry(name: str) -> zipfile.ZipInfo:
            info = zipfile.ZipInfo(name)
            info.compress_type = zipfile.ZIP_DEFLATED if name.startswith(compress) else zipfile.ZIP_STORED
            return info

        stamped = {"format": f"pyhwr {self.name}", "version": self.version, **header}
        with (
            atomic_write(path, self._replaces, self.private) as stream,
            zipfile.ZipFile(stream, "w") as archive,
        ):
            archive.writestr(entry(_HEADER), json.dumps(stamped, ensure_ascii=False))
            for name, array in arrays.items():
                with archive.open(entry(f"{name}.npy"), "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)

    @contextmanager
    def open(self, path: Path | str, prefix: str | tuple[str, ...] = "") -> Iterator[tuple[Header, Arrays]]:
        """Read the header, and the arrays whose names start with `prefix`.

        If the `with` block finds a part missing or misshapen, the file is reported as damaged.
        """
        try:
            yield self._read(path, prefix)
        except MissingPluginError as error:
            raise MissingPluginError(f"{path}: {error}") from None
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{path}: is damaged, or is not a pyhwr {self.name} file ({error}). Create it again."
            ) from None

    def matches(self, path: Path | str) -> bool:
        """Whether a file says that it is of this kind, in any version."""
        try:
            with zipfile.ZipFile(path) as archive, archive.open(_HEADER) as header:
                return header.read(100).startswith(f'{{"format": "pyhwr {self.name}"'.encode())
        except (OSError, zipfile.BadZipFile, zlib.error, KeyError):
            return False

    def _read(self, path: Path | str, prefix: str | tuple[str, ...]) -> tuple[Header, Arrays]:
        mark_input(path)
        with zipfile.ZipFile(path) as archive:
            if sum(info.file_size for info in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of 4 GB.")
            header = json.loads(archive.read(_HEADER))
            if header["format"] != f"pyhwr {self.name}":
                raise InputError(f"{path}: is a {header['format']} file, but a {self.name} is needed here.")
            if header["version"] not in range(1, self.version + 1):
                raise InputError(
                    f"{path}: has {self.name} format version {header['version']}, and this pyhwr reads "
                    f"up to version {self.version}. Upgrade pyhwr."
                )
            arrays = {}
            for name in archive.namelist():
                if name.startswith(prefix) and name.endswith(".npy"):
                    with archive.open(name) as member:
                        arrays[name[:-4]] = np.lib.format.read_array(member, allow_pickle=False)
        return header, arrays


def with_prefix(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """Name the arrays of a part, so that several parts can share a file."""
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def under_prefix(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """The inverse of `with_prefix`."""
    return {name[len(prefix) + 1 :]: a for name, a in arrays.items() if name.startswith(f"{prefix}/")}
