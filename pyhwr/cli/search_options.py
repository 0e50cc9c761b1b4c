"""The search settings as options of a command."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any

import typer

from pyhwr.decoder.ctc.options import CtcOptions
from pyhwr.decoder.options import TUNED, SearchOptions, checked_options

_FIELDS = {field.name: field for field in fields(SearchOptions)}


def with_search_options(command: Callable[..., None], tuned: bool = False) -> Callable[..., None]:
    """Replace a command's parameter `search` by an option for each field of `SearchOptions`.

    An option that is not given comes from the command's `model`, if that is a packed recogniser. For a
    plain model it has its default or, with `tuned`, the value in `TUNED`.
    """

    @wraps(command)
    def run(**arguments: Any) -> None:
        from pyhwr.hmm.model_file import load_model, packed_search_settings

        given = {name: value for name in _FIELDS if (value := arguments.pop(name)) is not None}
        own = packed_search_settings(arguments["model"]) if "model" in arguments else {}
        if tuned and not own:
            own = TUNED.get(load_model(arguments["model"]).emission.kind, {})
        command(search=checked_options(SearchOptions, own | given), **arguments)

    return _with_fields(run, SearchOptions, "by the model" if tuned else "the recogniser's, or {:g}")


def with_ctc_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter `search` by an option for each field of `CtcOptions`."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        given = {f.name: value for f in fields(CtcOptions) if (value := arguments.pop(f.name)) is not None}
        command(search=checked_options(CtcOptions, given), **arguments)

    return _with_fields(run, CtcOptions, "{:g}")


def _with_fields(run: Callable[..., None], options: Any, shown_default: str) -> Callable[..., None]:
    parameters = [p for p in inspect.signature(run).parameters.values() if p.name != "search"]
    for field in fields(options):
        option = typer.Option(**field.metadata, show_default=shown_default.format(field.default))
        annotation = Annotated[field.type | None, option]  # type: ignore[name-defined]
        parameters.append(
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run
