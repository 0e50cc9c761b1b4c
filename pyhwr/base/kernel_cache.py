"""The cache of compiled kernels on disk, in place of numba's own.

numba's cache trusts its files, and knows only of the kernel's own source file. Here an entry has a
checksum, and a digest of all that was compiled into it. An entry that fails either is compiled again.
"""

import hashlib
import inspect
import pickle
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize, types
from numba.core.runtime import rtsys

from pyhwr.base.files import atomic_write
from pyhwr.base.outputs import Replaces

# Their code is covered by their versions.
_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}


def _is_library(module: str | None) -> bool:
    return (module or "builtins").partition(".")[0] in _LIBRARIES


@cache
def _source(module: str) -> str:
    with suppress(OSError, KeyError, TypeError):
        return hashlib.sha256(Path(inspect.getfile(sys.modules[module])).read_bytes()).hexdigest()
    return module


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _describe(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[str]:
    """All about `value` that the compiler may use. `names`: the attributes that may be asked of it."""
    value = getattr(value, "py_func", None) or getattr(value, "_defn", value)  # a kernel, an intrinsic
    if isinstance(value, ModuleType):
        if not _is_library(value.__name__):
            for name in filter(vars(value).__contains__, names):
                yield from _describe(
                    vars(value)[name], seen, tuple(other for other in names if other != name)
                )
    elif inspect.isfunction(value) or inspect.isclass(value):
        yield f"{value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}"
        if id(value) not in seen and not _is_library(value.__module__):
            seen.add(id(value))
            yield _source(value.__module__)
            if inspect.isfunction(value):
                yield from _describe_references(value, seen)
    elif isinstance(value, types.Tuple | types.UniTuple | types.NamedTuple | types.NamedUniTuple):
        yield from _describe((getattr(value, "instance_class", None), *value.types), seen)
    elif isinstance(value, tuple):
        for item in (type(value), *value):
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{zlib.crc32(value.tobytes())}"
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | types.Type):
        yield repr(value)
    else:
        yield from _describe(type(value), seen)


def _describe_references(function: Any, seen: set[int]) -> Iterator[str]:
    names = tuple(dict.fromkeys(_names(function.__code__)))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    for value in (*used, *cells, function.__defaults__):
        yield from _describe(value, seen, names)


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(repr(parts).encode()).digest()


def _checksum(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(4, "little")


class _BareEnvironment:
    """Stands for a callee's environment. Compiled code needs its constants, but not its module imported."""

    def __init__(self, environment: Any) -> None:
        self._rebuild, (_, *self._rest) = environment.__reduce__()

    def __reduce__(self) -> tuple[Any, ...]:
        return self._rebuild, ("builtins", *self._rest)


class KernelCache(caching.NullCache):
    """One file for each kernel, signature and processor, in the folder that numba would use.

    Raises RuntimeError if no folder is writable.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        self._impl = caching.CompileResultCacheImpl(function)

    @property
    def cache_path(self) -> str:
        return self._impl.locator.get_cache_path()

    def _entry(self, arguments: tuple[Any, ...], codegen: Any) -> tuple[Path, bytes]:
        """The file, and the digest that it starts with unless it is stale."""
        function = self._function
        slot = _digest(str(arguments), codegen.magic_tuple(), sys.implementation.cache_tag, self._options)
        versions = numba.__version__, np.__version__, vars(numba.config)["BOUNDSCHECK"]
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}-{slot.hex()[:16]}.nbc"
        return Path(self.cache_path, name), _digest(slot, versions, *_describe((function, *arguments), set()))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Cached code needs only numba's runtime. Refreshing the context, as numba does here, would import
        # all that the compiler needs, scipy.linalg included.
        rtsys.initialize(target_context)
        path, key = self._entry(tuple(sig), target_context.codegen())
        with suppress(OSError):
            content = path.read_bytes()
            payload = content[len(key) + 4 :]
            if content.startswith(key + _checksum(payload)):
                return self._impl.rebuild(target_context, pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if self._impl.check_cachable(cres):
            path, key = self._entry(tuple(sig), cres.codegen)
            *compiled, environments = self._impl.reduce(cres)
            payload = serialize.dumps((*compiled, tuple(map(_BareEnvironment, environments))))
            with suppress(OSError):
                path.unlink(missing_ok=True)  # its mode may be what kept it from being read
                with atomic_write(path, Replaces.IN_PLACE) as stream:
                    stream.write(key + _checksum(payload) + payload)
