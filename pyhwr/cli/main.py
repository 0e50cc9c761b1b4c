"""The `pyhwr` command: finds the subcommand, accepts Kaldi's option spelling, and reports errors."""

import atexit
import gc
import importlib
import logging
import os
import re
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text
from pyhwr.cli import kaldi_names

# A module of this package adds commands by having a typer `app`, and imports what is heavy inside them.
# This table orders the help. A module that it lacks names its heading: `typer.Typer(rich_help_panel=…)`.
GROUPS = {
    "Start here": ["recognize", "search", "serve", "recipes"],
    "Writers": ["writers"],
    "Ink and features": ["ink", "features", "plot"],
    "Data directories": ["data", "unipen"],
    "Training and alignment": ["training", "discrete", "nnet"],
    "Language models": ["lm"],
    "Decoding": ["decoding", "pack"],
    "Lattices": ["lattices", "lattice_paths", "lattice_confidences", "lattice_neural", "keywords"],
    "Scoring": ["scoring"],
    "Kaldi's and HTK's files": ["archives", "cmvn", "htk", "kaldi_names", "kaldi_models"],
}
HELP = "Turn pen trajectories into text, and train the models that do it."
_CONFIG_HELP = "Read options from this file, one --name=value per line. The command line overrides them."
_MAX_CONFIG_DEPTH = 20
_TRUTH = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

log = logging.getLogger("pyhwr")


def _sources() -> dict[str, Path]:
    """Each module of this package by its name, those of `GROUPS` first."""
    found = {path.stem: path for path in sorted(Path(__file__).parent.glob("[a-z]*.py"))}
    listed = [name for names in GROUPS.values() for name in names if name in found]
    return {name: found[name] for name in [*listed, *found]}


def _commands(module: str) -> dict[str, Any]:
    app = getattr(importlib.import_module(f"pyhwr.cli.{module}"), "app", None)
    if app is None:
        return {}
    own_title = app.rich_help_panel if isinstance(app.rich_help_panel, str) else "Other commands"
    title = next((title for title, modules in GROUPS.items() if module in modules), own_title)
    for command in app.registered_commands:
        command.rich_help_panel = title
    return {c.name or c.callback.__name__.replace("_", "-"): c for c in app.registered_commands}


def _find_commands(wanted: str) -> list[Any]:
    """The command `wanted` alone, or all commands if there is none of that name."""
    sources = _sources()
    # Searching the modules' text costs far less than importing them.
    hints = [os.fsencode(hint) for hint in (f"def {wanted.replace('-', '_')}(", f'"{wanted}"')]
    for hint in hints:
        for module, path in sources.items():
            if hint in path.read_bytes() and wanted in (commands := _commands(module)):
                return [commands[wanted]]
    titles = list(GROUPS)
    everything = [command for module in sources for command in _commands(module).values()]
    return sorted(everything, key=lambda c: [*titles, c.rich_help_panel].index(c.rich_help_panel))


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
    app.registered_commands = _find_commands(wanted)
    return app


def _config_help() -> Any:
    """`--config` as a command's help lists it. The option itself is taken out before parsing."""
    app = typer.Typer(add_completion=False)

    @app.command()
    def holder(config: Annotated[Path | None, typer.Option(help=_CONFIG_HELP)] = None) -> None:
        pass

    option = typer.main.get_command(app).params[0]
    option.expose_value = False
    return option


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


def _translate(command: Any, arguments: list[str]) -> list[str]:
    """Put the options of `--config` first, and turn `--flag=true|false` into the parser's flags."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    configs, options = _take_configs(arguments[:end])
    if not command.context_settings.get("allow_interspersed_args", True):
        # What follows the first argument belongs to another program, which reads the files itself.
        if not "".join(arguments[:1]).startswith("--config"):
            return arguments
        return [*options[:1], *(f"--config={path}" for path in configs), *options[1:], *arguments[end:]]
    options = [option for config in configs for option in read_config(config)] + options
    if kaldi_names.as_kaldi():
        options, printing = kaldi_names.without_standard_options(options)
        if printing:
            print(shlex.join([command.name, *arguments]), file=sys.stderr)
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


def _start(arguments: list[str], app: typer.Typer | None, program: str) -> None:
    entry: Any = typer.main.get_command(app or build_app(arguments[0] if arguments else ""))
    subcommand = [] if app else arguments[:1]
    if command := entry if app else entry.commands.get("".join(subcommand)):
        arguments = subcommand + _translate(command, arguments[len(subcommand) :])
        if "--help" in arguments:
            command.params.append(_config_help())
    entry.main(arguments, prog_name=program)


def run(arguments: list[str], app: typer.Typer | None = None, program: str = "pyhwr") -> int:
    """Run one command line and return its exit code: of `pyhwr`, or of an `app` that has one command."""
    as_kaldi = arguments[:1] == [kaldi_names.FLAG]
    arguments = arguments[1:] if as_kaldi else arguments
    handler = logging.StreamHandler()
    label = (program if app else "".join(arguments[:1])).replace("%", "%%")
    handler.setFormatter(logging.Formatter(f"%(levelname)s ({label}) %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with kaldi_names.following_kaldi(as_kaldi):
            _start(arguments, app, program)
    except SystemExit as stop:
        return int(bool(stop.code)) if as_kaldi else int(stop.code or 0)
    except InputError as error:
        log.error("%s", error)
    except OSError as error:
        log.error("%s%s", f"{error.filename}: " if error.filename else "", error.strerror or error)
    finally:
        log.removeHandler(handler)
    return 2 if arguments[:1] == ["search"] else 1  # like grep, it keeps 1 for finding nothing


def use_one_thread() -> None:
    """Parallel work is done by jobs, whose BLAS threads would only fight for the same cores."""
    for variable in _BLAS_THREADS:
        os.environ.setdefault(variable, "1")
    # Where more threads are asked for, idle ones must sleep: spinning slows a busy machine down.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")


def main() -> None:
    use_one_thread()
    # Walking numba's many objects, at the start and again at the exit, is a fifth of a short command's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    sys.exit(run(sys.argv[1:]))
