"""What the Python programs in local/ share."""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from threadpoolctl import threadpool_limits

from pyhwr.base.errors import InputError
from pyhwr.cli.main import run, use_one_thread

T = TypeVar("T")

Work = Annotated[Path, typer.Argument(help="The recipe's work folder.", exists=True, file_okay=False)]
Shard = Annotated[str, typer.Option(help="Which part of the work to do, as JOB/JOBS.")]


def shard_of(items: Sequence[T], shard: str) -> Sequence[T]:
    job, _, jobs = shard.partition("/")
    if not (job.isdecimal() and jobs.isdecimal() and 1 <= int(job) <= int(jobs)):
        raise InputError(f"--shard takes a job and the number of jobs, such as 2/4, not {shard!r}.")
    return items[int(job) - 1 :: int(jobs)]


def run_script(main: Callable[..., None]) -> None:
    """Run `main` as pyhwr runs a command. Its docstring, or else its module's, is the help."""
    if "OMP_NUM_THREADS" not in os.environ and "OPENBLAS_NUM_THREADS" not in os.environ:
        threadpool_limits(1)  # numpy is loaded already, so the environment alone would come too late
    use_one_thread()
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command(help=main.__doc__ or sys.modules[main.__module__].__doc__)(main)
    sys.exit(run(sys.argv[1:], app, Path(sys.argv[0]).name))
