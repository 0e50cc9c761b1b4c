"""The folder of Kaldi's program names. `formats/conventions.py` says how commands behave under them."""

import logging
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.base.files import together, write_text
from pyhwr.base.outputs import OfKind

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


def _is_ours(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(_HEADER)) == _HEADER.encode()


@app.command()
def link_kaldi_names(
    folder: Annotated[Path, typer.Argument(help="The folder to make, for the PATH.")],
) -> None:
    """Make a folder of Kaldi's program names, with which Kaldi's scripts run on pyhwr."""
    paths = [folder / name for name in PROGRAMS]
    if links := [path for path in paths if path.is_symlink()]:  # even --overwrite must not write through one
        raise InputError(f"{links[0]}: is a link, perhaps to Kaldi's own program. Name an empty folder.")
    with together():
        for path in paths:
            # -P keeps a recipe's own Python files, in the working directory, from being imported.
            script = f'{_HEADER}exec {shlex.quote(sys.executable)} -P -m pyhwr {FLAG} {path.name} "$@"\n'
            write_text(path, script, OfKind("a program that link-kaldi-names made", _is_ours))
    for path in paths:
        path.chmod(0o755)
    log.info(
        "Made %d programs. Use them with: export PATH=%s:$PATH",
        len(paths),
        shlex.quote(str(folder.resolve())),
    )
