"""Digests of pyhwr's own source, for the keys of caches."""

# Every start pays for this, and pathlib would take most of the time.
# ruff: noqa: PTH118, PTH120, PTH123

import hashlib
import os
import re
from functools import cache

_ROOT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_IMPORT = re.compile(rb"from (pyhwr\.[\w.]+) import (\([^)]*|[^#\n]*)")


@cache
def _source(module: str) -> bytes:
    """Empty for a package, and for a name that is no module."""
    try:
        with open(f"{_ROOT}/{module.replace('.', '/')}.py", "rb", buffering=0) as stream:
            return stream.read()
    except OSError:
        return b""


def _modules_in(package: str) -> list[str]:
    return [
        f"{folder[len(_ROOT) + 1 :].replace(os.sep, '.')}.{name[:-3]}"
        for folder, _, names in os.walk(os.path.join(_ROOT, *package.split(".")))
        for name in names
        if name.endswith(".py")
    ]


@cache
def code_digest(*modules: str) -> bytes:
    """Of the source of pyhwr's `modules` or packages, and of all of pyhwr that they import, at any depth."""
    found = {*modules, *(inner for module in modules for inner in _modules_in(module))}
    pending = [] if "pyhwr" in modules else list(found)
    while pending:
        for module, names in _IMPORT.findall(_source(pending.pop())):
            name = module.decode()
            used = (
                {name}
                if _source(name)
                else {f"{name}.{inner}" for inner in re.findall(r"\w+", names.decode())}
            )
            pending += used - found
            found |= used
    return hashlib.sha256(b"\0".join(map(_source, sorted(found)))).digest()
