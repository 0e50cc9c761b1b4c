"""The search settings as options of a command."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any

import typer

from pyhwr.search.options import SearchOptions

_FIELDS = {field.name: field for field in fields(SearchOptions)}

# For commands that weigh lattices and take no model.
AcousticScale = Annotated[float, typer.Option(**_FIELDS["acoustic_scale"].metadata)]
Penalty = Annotated[float, typer.Option(**_FIELDS["word_ins_penalty"].metadata)]


def with_search_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter `search` by an option for each field of `SearchOptions`.

    An option that is not given comes from the command's `model`, if that is a packed recogniser.
    """

    @wraps(command)
    def run(**arguments: Any) -> None:
        from pyhwr.model_file import packed_search_settings

        given = {name: value for name in _FIELDS if (value := arguments.pop(name)) is not None}
        packed = packed_search_settings(arguments["model"]) if "model" in arguments else {}
        command(search=SearchOptions(**packed | given), **arguments)

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "search"]
    for name, field in _FIELDS.items():
        option = typer.Option(**field.metadata, show_default=f"the recogniser's, or {field.default:g}")
        annotation = Annotated[field.type | None, option]  # type: ignore[name-defined]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run
