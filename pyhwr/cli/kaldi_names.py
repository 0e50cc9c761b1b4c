"""Running under Kaldi's program names, where a command follows Kaldi's habits instead of pyhwr's."""

import logging
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.base.files import write_text

app = typer.Typer()
log = logging.getLogger(__name__)

FLAG = "--as-kaldi"
PROGRAMS = (
    *("add-deltas", "apply-cmvn", "compute-cmvn-stats", "copy-feats", "copy-feats-to-htk", "copy-int-vector"),
    *("copy-vector", "feat-to-dim", "feat-to-len", "paste-feats", "select-feats"),
    *("gmm-compute-likes", "gmm-latgen-faster", "latgen-faster-mapped"),
    *("lattice-1best", "lattice-add-penalty", "lattice-best-path", "lattice-copy", "lattice-depth"),
    *("lattice-mbr-decode", "lattice-oracle", "lattice-prune", "lattice-scale", "lattice-to-ctm-conf"),
    *("lattice-to-nbest", "linear-to-nbest", "nbest-to-ctm", "nbest-to-lattice", "nbest-to-linear"),
    *("align-text", "compute-wer", "compute-wer-bootci"),
)
TEXT_DIGITS = 7  # of the matrices and vectors that Kaldi prints
_HEADER = "#!/bin/sh\n# Made by pyhwr link-kaldi-names.\n"
_active = ContextVar("as_kaldi", default=False)


def as_kaldi() -> bool:
    """Whether the running command was started under Kaldi's name."""
    return _active.get()


@contextmanager
def following_kaldi(active: bool) -> Iterator[None]:
    token = _active.set(active)
    try:
        yield
    finally:
        _active.reset(token)


def without_standard_options(arguments: list[str]) -> tuple[list[str], bool]:
    """The arguments as the commands take them, and whether to print them first.

    `_` in a name becomes `-`. `--verbose`, `--print-args` and options with an empty value go.
    """
    kept, printing = [], True
    for argument in arguments:
        name, equals, value = argument.partition("=")
        name = name.lower().replace("_", "-")
        if not name.startswith("--"):
            kept.append(argument)
        elif name == "--print-args":
            printing = value.lower() not in ("false", "f", "0")
        elif name != "--verbose" and (value or not equals):
            kept.append(name + equals + value)
    return kept, printing


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(_HEADER)) == _HEADER.encode()


@app.command()
def link_kaldi_names(
    folder: Annotated[Path, typer.Argument(help="The folder to make, for the PATH.")],
) -> None:
    """Make a folder of Kaldi's program names, with which Kaldi's scripts run on pyhwr."""
    paths = [folder / name for name in PROGRAMS]
    if foreign := [path for path in paths if (path.is_symlink() or path.exists()) and not _is_ours(path)]:
        raise InputError(f"{foreign[0]}: exists, and pyhwr did not make it. Name an empty folder.")
    for path in paths:
        # -P keeps a recipe's own Python files, in the working directory, from being imported.
        write_text(
            path,
            f'{_HEADER}exec {shlex.quote(sys.executable)} -P -m pyhwr {FLAG} {path.name} "$@"\n',
            _is_ours,
        )
        path.chmod(0o755)
    log.info(
        "Made %d programs. Use them with: export PATH=%s:$PATH",
        len(paths),
        shlex.quote(str(folder.resolve())),
    )
