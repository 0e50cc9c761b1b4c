"""Commands of the front end."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.formats.tally import each_line

if TYPE_CHECKING:
    from pyhwr.features.frontend import FrontEnd

app = typer.Typer()

_FRONTEND_HELP = "Names and setting=value pairs joined by +, or a .json file."
FrontEndModel = Annotated[Path | None, typer.Option(help="Use the front end of this model, such as english.")]


def _chosen(frontend: str | None, model: Path | None) -> "FrontEnd":
    from pyhwr.features.frontend import parse_frontend
    from pyhwr.hmm.model_file import load_model

    if model is None:
        return parse_frontend("baseline" if frontend is None else frontend)
    if frontend is not None:
        raise InputError("give a front end or --model, not both.")
    if (settings := load_model(model).frontend) is None:
        raise InputError(f"{model}: names no front end, since its features came from another program.")
    return settings


@app.command()
def compute_ink_feats(
    ink: Annotated[str, typer.Argument(help="Lines of ink, such as scp:ink.scp.")],
    features: Annotated[str, typer.Argument(help="Where the features go, such as ark,scp:f.ark,f.scp.")],
    frontend: Annotated[str | None, typer.Option(help=_FRONTEND_HELP, show_default="baseline")] = None,
    model: FrontEndModel = None,
    write_num_frames: Annotated[str | None, typer.Option(help="Also write each line's length here.")] = None,
) -> None:
    """Normalise lines of ink and write one feature matrix for each."""
    from pyhwr.features.extract import extract
    from pyhwr.features.tables import write_features
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.keyed import write_keyed
    from pyhwr.formats.tables import read_table
    from pyhwr.ink.ink import Ink

    settings, lines, lengths = _chosen(frontend, model), read_table(ink, MATRIX), {}
    with write_features(features, settings, ink) as write:
        for key, line in each_line(lines, lambda _, points: extract(Ink.from_matrix(points), settings), ink):
            write(key, line.matrix)
            lengths[key] = len(line.matrix)
    if write_num_frames:
        write_keyed(write_num_frames, lengths)


@app.command()
def show_frontend(
    frontend: Annotated[str | None, typer.Argument(help=_FRONTEND_HELP, show_default="baseline")] = None,
    model: FrontEndModel = None,
) -> None:
    """Print all the settings of a front end, as JSON."""
    import json

    print(json.dumps(_chosen(frontend, model).to_dict(), indent=2))
