"""What the Python programs in local/ share."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.main import run, run_as_program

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
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command(help=main.__doc__ or sys.modules[main.__module__].__doc__)(main)
    run_as_program(lambda: run(sys.argv[1:], app, Path(sys.argv[0]).name))
