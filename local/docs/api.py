"""The API reference, from the signatures and docstrings of the names in `pyhwr.__all__`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import is_dataclass
from functools import cached_property
from typing import Any

import pyhwr
from pyhwr.base.errors import InputError

WIDTH = 110
_SPECIAL = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__")


def _definition(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def _annotation(node: ast.expr) -> str:
    """As the source has it, so that the page does not depend on the version of Python."""
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ast.unparse(node)


def _call(name: str, parameters: list[str], result: str = "") -> str:
    line = f"{name}({', '.join(parameters)}){result}"
    rows = "".join(f"    {parameter},\n" for parameter in parameters)
    return line if len(line) <= WIDTH else f"{name}(\n{rows}){result}"


def _parameter(name: str, annotation: ast.expr | None, default: ast.expr | None) -> str:
    typed = f"{name}: {_annotation(annotation)}" if annotation else name
    return f"{typed} = {ast.unparse(default)}" if default else typed


def _signature(name: str, function: Any) -> str:
    node = _definition(function)
    given = node.args
    plain = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(plain) - len(given.defaults)) + given.defaults
    parameters = [
        _parameter(each.arg, each.annotation, default)
        for each, default in zip(plain, defaults, strict=True)
        if each.arg not in ("self", "cls")
    ]
    if given.vararg or given.kwonlyargs:
        parameters.append(
            _parameter(f"*{given.vararg.arg}", given.vararg.annotation, None) if given.vararg else "*"
        )
    for each, default in zip(given.kwonlyargs, given.kw_defaults, strict=True):
        parameters.append(_parameter(each.arg, each.annotation, default))
    if given.kwarg:
        parameters.append(_parameter(f"**{given.kwarg.arg}", given.kwarg.annotation, None))
    has_result = node.returns and node.name != "__init__"
    return _call(name, parameters, f" -> {_annotation(node.returns)}" if has_result else "")


def _class_heading(name: str, kind: type) -> str:
    """How it is made, if users make it, and its fields with their comments."""
    lines = textwrap.dedent(inspect.getsource(kind)).split("\n")
    fields = [
        line
        for node in _definition(kind).body
        if isinstance(node, ast.AnnAssign) and not ast.unparse(node.target).startswith("_")
        for line in lines[node.lineno - 1 : node.end_lineno]
    ]
    start = vars(kind).get("__init__")
    if inspect.isfunction(start) and not is_dataclass(kind) and start.__module__ == kind.__module__:
        signature = _signature(name, start)
        if not re.search(r"\b_\w", signature):  # users cannot make what takes a private type
            return "\n".join([signature, *fields])
    base = "(ValueError)" if issubclass(kind, ValueError) else ""
    return "\n".join([f"class {name}{base}{':' if fields else ''}", *fields])


def _paragraph(text: str, code: str) -> str:
    """A sentence that starts with the name of a field or parameter of `code` and a colon starts an item."""
    if text.startswith(("    ", ">>> ")):
        return f"```py\n{textwrap.dedent(text)}\n```"
    if text.startswith(("Args:\n", "Attributes:\n")):
        text = " ".join(text.split()[1:])
    name = "(?:{})".format("|".join(re.findall(r"(\w+):", code)) or "(?!)")
    before, *parts = re.split(rf"(?:^|(?<=\.)\s+)({name}(?:, {name})*): ", text)
    fill = textwrap.TextWrapper(WIDTH, subsequent_indent="  ", break_on_hyphens=False).fill
    items = (fill(f"- `{names}`: {meaning}") for names, meaning in zip(parts[::2], parts[1::2], strict=True))
    return "\n\n".join(filter(None, [before, "\n".join(items)]))


def _entry(heading: str, name: str, code: str, *things: Any) -> str:
    text = "\n\n".join(inspect.cleandoc(thing.__doc__) for thing in things if thing.__doc__)
    if not text or text.startswith(f"{name}("):  # what a dataclass or a named tuple says of itself
        raise InputError(f"pyhwr.{name} is public, and has no docstring.")
    text = "\n\n".join(_paragraph(paragraph, code) for paragraph in text.split("\n\n"))
    text = re.sub(r"(?m)^((?:- `|  \S).*\n)\n(?=- `)", r"\1", text)  # lists that meet are one list
    return f"\n{heading} {name}\n\n```py\n{code}\n```\n\n{text}"


def _members(name: str, kind: type) -> Iterator[str]:
    """A method or property with no docstring is internal."""
    for member, value in vars(kind).items():
        if (member.startswith("_") and member not in _SPECIAL) or not value.__doc__:
            continue
        qualified = f"{name}.{member}"
        if isinstance(value, property | cached_property):
            getter = value.fget if isinstance(value, property) else value.func
            yield _entry("###", qualified, f"{member}: {_annotation(_definition(getter).returns)}", getter)
        elif inspect.isfunction(function := inspect.unwrap(getattr(value, "__func__", value))):
            shown = qualified if hasattr(value, "__func__") else member
            yield _entry("###", qualified, _signature(shown, function), function)


def api_reference() -> Iterator[str]:
    yield "\n" + textwrap.fill(", ".join(f"[`{name}`](#{name.lower()})" for name in pyhwr.__all__), WIDTH)
    for name in pyhwr.__all__:
        if inspect.isclass(thing := getattr(pyhwr, name)):
            start = [each for each in [vars(thing).get("__init__")] if inspect.isfunction(each)]
            yield _entry("##", name, _class_heading(name, thing), thing, *start)
            yield from _members(name, thing)
        else:
            yield _entry("##", name, _signature(name, thing), thing)
    yield ""
