"""The `pyhwr` command: finds the subcommand, accepts Kaldi's option spelling, and reports errors."""

import atexit
import errno
import gc
import logging
import os
import re
import shlex
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from pyhwr.base import outputs
from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text
from pyhwr.base.interrupt import ending_on_interrupt, interrupted
from pyhwr.base.threads import use_one_thread
from pyhwr.cli import kaldi_names
from pyhwr.cli.commands import find_commands
from pyhwr.formats.conventions import conventions, following_kaldi, from_kaldis_arguments

HELP = "Turn pen trajectories into text, and train the models that do it."
_CONFIG_HELP = "Read options from this file, one --name=value per line. The command line overrides them."
_OVERWRITE_HELP = "Let an output replace a file that is not an earlier output. An input is never replaced."
_MAX_CONFIG_DEPTH = 20
_TRUTH = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}

log = logging.getLogger("pyhwr")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pyhwr {version('pyhwr')}")
        raise typer.Exit


def _top_level(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def build_app(wanted: str = "") -> typer.Typer:
    """The application: with only the command `wanted` if there is one, since each costs start-up time."""
    app = typer.Typer(help=HELP, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_top_level)
    app.registered_commands = find_commands(wanted)
    return app


def _common_options() -> list[Any]:
    """As a command's help lists them. The options themselves are taken out before parsing."""
    app = typer.Typer(add_completion=False)

    @app.command()
    def holder(
        config: Annotated[Path | None, typer.Option(help=_CONFIG_HELP)] = None,
        overwrite: Annotated[bool, typer.Option(outputs.OPTION, help=_OVERWRITE_HELP)] = False,
    ) -> None:
        pass

    options = typer.main.get_command(app).params
    for option in options:
        option.expose_value = False
    return options


def read_config(path: Path | str, within: tuple[Path, ...] = ()) -> list[str]:
    """A configuration file's options as `--name=value`. `within` holds the files that included it."""
    if (resolved := Path(path).resolve()) in within or len(within) > _MAX_CONFIG_DEPTH:
        raise InputError(f"{path}: includes itself, or lies more than {_MAX_CONFIG_DEPTH} files deep.")
    options = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not (option := line.partition("#")[0].strip()):
            continue
        name, equals, value = option.partition("=")
        if not re.fullmatch(r"(--)?\w[\w-]*", name := name.rstrip()) or not (equals or name.startswith("--")):
            raise InputError(f"{path}, line {number}: expected --name=value, found {option[:80]!r}.")
        name = "--" + name.removeprefix("--").replace("_", "-")
        included = name == "--config" and value
        options += (
            read_config(value.strip(), (*within, resolved)) if included else [name + equals + value.strip()]
        )
    return options


def _take_configs(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The files of `--config=FILE` and `--config FILE`, and the other arguments."""
    configs, others, remaining = [], [], iter(arguments)
    for argument in remaining:
        name, equals, value = argument.partition("=")
        if name != "--config":
            others.append(argument)
        elif path := value if equals else next(remaining, ""):
            configs.append(path)
        else:
            raise InputError("--config needs the name of a file.")
    return configs, others


def _truth(name: str, value: str) -> bool:
    if value.lower() not in _TRUTH:
        raise InputError(f"{name} takes true or false, not {value!r}.")
    return _TRUTH[value.lower()]


def _translate(command: Any, arguments: list[str]) -> tuple[list[str], bool]:
    """The arguments for the parser, and whether they ask to overwrite.

    The options of `--config` come first, and `--flag=true|false` turns into the parser's flags.
    """
    end = arguments.index("--") if "--" in arguments else len(arguments)
    configs, options = _take_configs(arguments[:end])
    if not command.context_settings.get("allow_interspersed_args", True):
        # What follows the first argument belongs to another program, which reads the files itself.
        if not "".join(arguments[:1]).startswith("--config"):
            return arguments, False
        return [
            *options[:1],
            *(f"--config={path}" for path in configs),
            *options[1:],
            *arguments[end:],
        ], False
    options = [option for config in configs for option in read_config(config)] + options
    if overwrite := bool(conventions().program):  # Kaldi's programs replace any file
        options, printing = from_kaldis_arguments(options)
        if printing:
            print(shlex.join([command.name, *arguments]), file=sys.stderr)
    flags = {name: p for p in command.params if getattr(p, "is_flag", False) for name in p.opts}
    translated: list[str] = []
    for option in options:
        name, equals, value = option.partition("=")
        if name == outputs.OPTION:
            overwrite = not equals or _truth(name, value)
        elif equals and name in flags:
            translated += [name] if _truth(name, value) else flags[name].secondary_opts[:1]
        else:
            translated.append(option)
    return translated + arguments[end:], overwrite


def _start(arguments: list[str], app: typer.Typer | None, program: str) -> None:
    entry: Any = typer.main.get_command(app or build_app(arguments[0] if arguments else ""))
    subcommand = [] if app else arguments[:1]
    with outputs.guarding("".join(subcommand) or program) as guard:
        if command := entry if app else entry.commands.get("".join(subcommand)):
            rest, guard.overwrite = _translate(command, arguments[len(subcommand) :])
            arguments = subcommand + rest
            if "--help" in arguments:
                command.params += _common_options()
        entry.main(arguments, prog_name=program)


def run(arguments: list[str], app: typer.Typer | None = None, program: str = "pyhwr") -> int:
    """Run one command line and return its exit code: of `pyhwr`, or of an `app` that has one command."""
    as_kaldi = arguments[:1] == [kaldi_names.FLAG]
    arguments = arguments[1:] if as_kaldi else arguments
    handler = logging.StreamHandler()
    label = (program if app else "".join(arguments[:1])).replace("%", "%%")
    handler.setFormatter(logging.Formatter(f"%(levelname)s ({label}) %(message)s"))
    handler.addFilter(lambda record: record.levelno < logging.WARNING or not interrupted())  # mere effects
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with following_kaldi("".join(arguments[:1]) if as_kaldi else None):
            _start(arguments, app, program)
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # the reader, such as `head`, has seen enough
            return 0 if arguments[:1] == ["search"] else 128 + signal.SIGPIPE
        return int(bool(stop.code)) if as_kaldi else int(stop.code or 0)
    except InputError as error:
        log.error("%s", error)
    except MemoryError:
        log.error("ran out of memory. Split the input, or run fewer jobs at a time.")
    except OSError as error:
        name = error.filename or ("standard output" if error.errno == errno.EBADF else "")
        log.error("%s%s", f"{name}: " if name else "", error.strerror or error)
    finally:
        log.removeHandler(handler)
    return 2 if arguments[:1] == ["search"] else 1  # like grep, it keeps 1 for finding nothing


def _fill_closed_streams() -> None:
    """A closed descriptor would go to the next file that is opened. Writing to a closed output fails."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_WRONLY if name == "stderr" else os.O_RDONLY)
            setattr(sys, name, os.fdopen(descriptor, mode))


def _flushed(code: int) -> int:
    """Python's own flush at the exit would report a failure as a traceback."""
    try:
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return code
        if not code:
            print(f"ERROR standard output: {error.strerror}", file=sys.stderr)
        return code or 1
    return code


def run_as_program(command: Callable[[], int]) -> NoReturn:
    """Set up the process, and end it with the code of `command`."""
    use_one_thread(for_good=True)
    _fill_closed_streams()
    with ending_on_interrupt():
        sys.exit(_flushed(command()))


def _leave(codes: list[int]) -> None:
    """The last of the exit handlers. It spares the time that Python takes to free numba's many objects."""
    if codes:
        sys.stderr.flush()
        os._exit(_flushed(codes[0]))


def main() -> None:
    gc.set_threshold(200_000)  # or the collector would walk numba's many objects again and again
    codes: list[int] = []
    atexit.register(_leave, codes)
    try:
        run_as_program(lambda: run(sys.argv[1:]))
    except SystemExit as stop:
        codes.append(int(stop.code or 0))
        raise
