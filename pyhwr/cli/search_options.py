"""The search settings as options of a command."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any

import typer

from pyhwr.decoder.options import TUNED, SearchOptions

_FIELDS = {field.name: field for field in fields(SearchOptions)}

# For commands that weigh lattices and take no model.
AcousticScale = Annotated[
    float | None, typer.Option(**_FIELDS["acoustic_scale"].metadata, show_default="the lattices' own, or 0.1")
]
Penalty = Annotated[
    float | None, typer.Option(**_FIELDS["word_ins_penalty"].metadata, show_default="the lattices' own, or 0")
]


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
        command(search=SearchOptions(**own | given), **arguments)

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "search"]
    for name, field in _FIELDS.items():
        shown = "by the model" if tuned else f"the recogniser's, or {field.default:g}"
        option = typer.Option(**field.metadata, show_default=shown)
        annotation = Annotated[field.type | None, option]  # type: ignore[name-defined]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run
