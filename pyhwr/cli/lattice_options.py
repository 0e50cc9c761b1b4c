"""The arguments and options that the lattice commands share."""

import inspect
import math
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pyhwr.base.errors import InputError

if TYPE_CHECKING:
    from pyhwr.lattice.source import Source as Lattices
else:
    Lattices = Annotated[str, typer.Argument(help="Lattices: ark:FILE, scp:FILE, slf:FILE or slf:FOLDER.")]

Command = Callable[..., None]


def _not_nan(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("nan is not a number.")
    return value


def number(help: str, low: float | None = None, high: float | None = None, shown: bool | str = True) -> Any:
    return typer.Option(min=low, max=high, callback=_not_nan, help=help, show_default=shown)


Output = Annotated[str, typer.Argument(help="Where to write: ark:, ark,t:, slf:, fst:, svg: or png:.")]
Transcripts = Annotated[str | None, typer.Argument(help="Where to write the words, or their ids.")]
Inverse = Annotated[float | None, typer.Option(help="One over --acoustic-scale, in its place.")]
Compact = Annotated[bool, typer.Option(help="With false, write Kaldi's state-level form: an arc per frame.")]
FrameShift = Annotated[float | None, number("Seconds per frame.", 1e-7, 1e3, "the ink's times, or 0.01")]
Detokenize = Annotated[bool, typer.Option(help="Join pyhwr's tokens as a person would type them.")]
_TABLE_OPTIONS = {
    "word_symbol_table": Annotated[Path | None, typer.Option(help="The words.txt that names the word ids.")],
    "settings_of": Annotated[
        str | None, typer.Option(help="For a pipe: the table that its lattices are from.")
    ],
}
_OWN = "the lattices' own"
_SCALE_OPTIONS = {
    "acoustic_scale": Annotated[float | None, typer.Option(help="Weighs acoustic costs.", show_default=_OWN)],
    "inv_acoustic_scale": Inverse,
    "lm_scale": Annotated[float | None, typer.Option(help="Weighs graph costs.", show_default=_OWN)],
    "word_ins_penalty": Annotated[float | None, typer.Option(help="A cost per word.", show_default=_OWN)],
}


def either_scale(acoustic: float | None, inverse: float | None) -> float | None:
    """The acoustic scale, from `--acoustic-scale` or `--inv-acoustic-scale`."""
    if inverse is None or (inverse == 1 and acoustic is not None):
        return acoustic
    if acoustic not in (None, 1) or inverse == 0:
        raise InputError("give --acoustic-scale or an --inv-acoustic-scale other than 0, not both.")
    return 1 / inverse


def reads_lattices(command: Command, scaled: bool = False) -> Command:
    """Add the options of a table of lattices, and hand the command its `lattices` as a `Source`."""
    added = _TABLE_OPTIONS | (_SCALE_OPTIONS if scaled else {})

    @wraps(command)
    def run(lattices: str, **arguments: Any) -> None:
        from pyhwr.lattice.lattice import Scales
        from pyhwr.lattice.source import Source

        table, settings_of, *scales = (arguments.pop(name) for name in added)
        given = Scales.given(either_scale(*scales[:2]), *scales[2:]) if scaled else {}
        command(Source(lattices, table, given, settings_of), **arguments)

    options = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in added.items()
    )
    run.__signature__ = inspect.Signature([*inspect.signature(command).parameters.values(), *options])  # type: ignore[attr-defined]
    return run


def weighs_lattices(command: Command) -> Command:
    """`reads_lattices`, with options for the scales."""
    return reads_lattices(command, scaled=True)
