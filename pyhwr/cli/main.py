"""The `pyhwr` command: finds the subcommand, accepts Kaldi's option spelling, and reports errors."""

import atexit
import gc
import importlib
import logging
import os
import sys
from typing import Any

import typer

from pyhwr.errors import InputError
from pyhwr.files import read_text

# Each module has a typer `app`, and imports what is heavy inside its commands.
GROUPS = {
    "Start here": ["recognize", "recipes"],
    "Writers": ["writers"],
    "Ink and features": ["ink", "features", "plot"],
    "Data directories": ["data"],
    "Training and alignment": ["training", "discrete", "nnet"],
    "Language models": ["lm"],
    "Decoding": ["decoding", "pack"],
    "Lattices": ["lattices"],
    "Scoring": ["scoring"],
    "Archives and HTK files": ["archives", "htk"],
}
HELP = "Turn pen trajectories into text, and train the models that do it."
_TRUTH = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

log = logging.getLogger("pyhwr")


def build_app(wanted: str | None = None) -> typer.Typer:
    """The application: with only the command `wanted` if there is one, since each costs start-up time."""
    app = typer.Typer(help=HELP, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(lambda: None)
    for title, modules in GROUPS.items():
        for module in modules:
            for command in importlib.import_module(f"pyhwr.cli.{module}").app.registered_commands:
                command.rich_help_panel = title
                if (command.name or command.callback.__name__.replace("_", "-")) == wanted:
                    app.registered_commands = [command]
                    return app
                app.registered_commands.append(command)
    return app


def _config_options(path: str) -> list[str]:
    """The options of a Kaldi configuration file: one `--name=value` a line, with `#` comments."""
    options = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if option := line.partition("#")[0].strip():
            if not option.startswith("--"):
                raise InputError(f"{path}, line {number}: expected --name=value, found {option!r}.")
            options.append(option)
    return options


def _translate(command: Any, arguments: list[str]) -> list[str]:
    """Put the options of `--config=FILE` first, and turn `--flag=true|false` into the parser's flags."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    configs = [argument for argument in arguments[:end] if argument.startswith("--config=")]
    options = [option for config in configs for option in _config_options(config.partition("=")[2])]
    options += [argument for argument in arguments[:end] if argument not in configs]
    flags = {name: p for p in command.params if getattr(p, "is_flag", False) for name in p.opts}
    translated = []
    for option in options:
        name, equals, value = option.partition("=")
        if not (equals and name in flags):
            translated.append(option)
        elif value.lower() not in _TRUTH:
            raise InputError(f"{name} takes true or false, not {value!r}.")
        else:
            translated += [name] if _TRUTH[value.lower()] else flags[name].secondary_opts[:1]
    return translated + arguments[end:]


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit code."""
    name = arguments[0] if arguments else ""
    handler = logging.StreamHandler()
    label = name.replace("%", "%%")
    handler.setFormatter(logging.Formatter(f"%(levelname)s ({label}) %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        group: Any = typer.main.get_command(build_app(name))
        if name in group.commands:
            arguments = [name, *_translate(group.commands[name], arguments[1:])]
        group.main(arguments, prog_name="pyhwr")
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        log.error("%s", error)
    except OSError as error:
        log.error("%s%s", f"{error.filename}: " if error.filename else "", error.strerror or error)
    finally:
        log.removeHandler(handler)
    return 1


def use_one_thread() -> None:
    """Parallel work is done by jobs, whose BLAS threads would only fight for the same cores."""
    for variable in _BLAS_THREADS:
        os.environ.setdefault(variable, "1")
    # Where more threads are asked for, idle ones must sleep: spinning is ruinous on a busy machine.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")


def main() -> None:
    use_one_thread()
    # Walking numba's many objects, at the start and again at the exit, is a fifth of a short command's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    sys.exit(run(sys.argv[1:]))
