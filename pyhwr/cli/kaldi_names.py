"""The folder of Kaldi's program names. `formats/conventions.py` says how commands behave under them."""

import logging
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pyhwr.base.errors import InputError
from pyhwr.base.files import write_text
from pyhwr.formats.conventions import conventions, from_kaldis_arguments
from pyhwr.formats.conventions import following_kaldi as _following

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
_HEADER = "#!/bin/sh\n# Made by pyhwr link-kaldi-names.\n"


def as_kaldi() -> bool:
    return bool(conventions().program)


def following_kaldi(active: bool) -> Any:
    return _following("?" if active else None)


without_standard_options = from_kaldis_arguments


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
