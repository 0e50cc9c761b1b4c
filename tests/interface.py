"""Lists the public interface of a checkout: commands, recipes and steps, and Python names.

At a release, run `python tests/interface.py > tests/fixtures/releaseN.interface` at the checkout's root.
"""

import inspect
import json
import re
import subprocess
from enum import EnumType
from pathlib import Path
from typing import get_args

import typer

import pyhwr
from pyhwr.cli.main import build_app


def _choices(annotation):
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _command(command):
    """Arguments go by their position, and options by each of their spellings."""
    found, position, annotations = {}, 0, inspect.unwrap(command.callback).__annotations__
    for parameter in command.params:
        ranged = getattr(parameter, "type", parameter)  # where the bounds are depends on typer's version
        facts = {
            "required": parameter.required,
            "default": None if parameter.required else getattr(parameter.default, "value", parameter.default),
            "many": parameter.multiple or parameter.nargs == -1,
            "flag": getattr(parameter, "is_flag", False),
            "envvar": parameter.envvar,
            "choices": _choices(annotations.get(parameter.name)) or None,
            "min": getattr(ranged, "min", None),
            "max": getattr(ranged, "max", None),
        }
        position += parameter.param_type_name == "argument"
        is_option = parameter.param_type_name == "option"
        for name in parameter.opts + parameter.secondary_opts if is_option else [str(position)]:
            found[name] = facts
    return found


def _script(path):
    text = subprocess.run([path, "--help"], capture_output=True, text=True, check=True).stdout
    usage = re.search(r"^Usage: \S+(.*)", text, re.M)[1]
    arguments = re.findall(r"'[^']*'|\[?[A-Z][\w.-]*", re.sub(r"--[\w-]+[ =]\S+", "", usage))
    found = {str(number): {"required": word[0] != "["} for number, word in enumerate(arguments, 1)}
    for name, meaning in re.findall(r"^  (--[\w-]+)(.*)", text, re.M):
        found[name] = {"required": "(required)" in meaning}
    return found


def _callable(function):
    found = {}
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        required = parameter.default is parameter.empty
        found[name] = {
            "required": required and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD),
            "default": None if required else repr(parameter.default),
            "position": None if parameter.kind == parameter.KEYWORD_ONLY else position,
        }
    return found


def _python_names(hidden):
    for name in pyhwr.__all__:
        public = getattr(pyhwr, name)
        if inspect.isclass(public) and issubclass(public, Exception):
            yield f"pyhwr.{name}", {base.__name__: {} for base in public.__mro__}
            continue
        yield f"pyhwr.{name}", _callable(public)
        for member in {*dir(public), *getattr(public, "__dataclass_fields__", ())}:
            value = getattr(public, member, None)
            is_internal = (inspect.isroutine(value) or isinstance(value, property)) and not value.__doc__
            if not member.startswith("_") and (hidden or not is_internal):
                yield f"pyhwr.{name}.{member}", _callable(value) if inspect.isfunction(value) else {}


def interface(root, hidden=True):
    """For each public thing, the facts about each of its parameters. `hidden` adds what is internal."""
    commands = typer.main.get_command(build_app()).commands
    found = {
        f"pyhwr {name}": _command(command)
        for name, command in commands.items()
        if hidden or not command.hidden
    }
    for path in [*root.glob("recipes/*/run*.sh"), *root.glob("steps/*.sh")]:
        if path.name != "common.sh":
            found[path.relative_to(root).as_posix()] = _script(path)
    return json.loads(json.dumps(found | dict(_python_names(hidden)), default=str))


if __name__ == "__main__":
    for thing, parameters in sorted(interface(Path.cwd(), hidden=False).items()):
        stated = {
            name: {fact: value for fact, value in facts.items() if value is not None}
            for name, facts in parameters.items()
        }
        print(json.dumps([thing, stated]))
