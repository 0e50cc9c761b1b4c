"""Digests of pyhwr's own source, for the keys of caches."""

import hashlib
import re
from functools import cache
from pathlib import Path

_IMPORT = re.compile(rb"from (pyhwr\.[\w.]+) import (\([^)]*|[^#\n]*)")


@cache
def code_digest(*modules: str) -> bytes:
    """Of the source of pyhwr's `modules` or packages, and of all of pyhwr that they import, at any depth."""
    root = Path(__file__).parents[2]
    places = [root / module.replace(".", "/") for module in modules]
    pending = [file for place in places for file in (place.with_suffix(".py"), *place.glob("**/*.py"))]
    sources: dict[Path, bytes] = {}
    while pending:
        if (file := pending.pop()) not in sources and file.is_file():
            sources[file] = file.read_bytes()
            for module, names in _IMPORT.findall(sources[file]):
                place = root / module.decode().replace(".", "/")
                inner = re.findall(r"\w+", names.decode()) if place.is_dir() else ()
                pending += [place.with_suffix(".py"), *(place / f"{name}.py" for name in inner)]
    return hashlib.sha256(b"\0".join(sources[file] for file in sorted(sources))).digest()
