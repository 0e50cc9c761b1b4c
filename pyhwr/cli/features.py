"""Commands of the front end."""

from typing import Annotated

import typer

from pyhwr.cli.lines import Tally

app = typer.Typer()

_FRONTEND_HELP = "Names and setting=value pairs joined by +, or a .json file."


@app.command()
def compute_ink_feats(
    ink: Annotated[str, typer.Argument(help="Lines of ink, such as scp:ink.scp.")],
    features: Annotated[str, typer.Argument(help="Where the features go, such as ark,scp:f.ark,f.scp.")],
    frontend: Annotated[str, typer.Option(help=_FRONTEND_HELP)] = "baseline",
    write_num_frames: Annotated[str | None, typer.Option(help="Also write each line's length here.")] = None,
) -> None:
    """Normalise lines of ink and write one feature matrix for each."""
    from pyhwr.features.extract import extract
    from pyhwr.features.frontend import parse_frontend
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.keyed import write_keyed
    from pyhwr.formats.tables import read_table, write_table
    from pyhwr.ink.ink import Ink

    settings, tally, lengths = parse_frontend(frontend), Tally(), {}
    with write_table(features, MATRIX) as write:
        for key, points in read_table(ink, MATRIX):
            matrix = None
            with tally.line(key):
                matrix = extract(Ink.from_matrix(points), settings).matrix
            if matrix is not None:
                write(key, matrix)
                lengths[key] = len(matrix)
        tally.finish(ink)
    if write_num_frames:
        write_keyed(write_num_frames, lengths)


@app.command()
def show_frontend(frontend: Annotated[str, typer.Argument(help=_FRONTEND_HELP)] = "baseline") -> None:
    """Print all the settings of a front end, as JSON."""
    import json

    from pyhwr.features.frontend import parse_frontend

    print(json.dumps(parse_frontend(frontend).to_dict(), indent=2))
