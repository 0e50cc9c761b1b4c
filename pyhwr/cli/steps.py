"""Hidden commands that serve the scripts in steps/. A step checks its options with them before it starts."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.training import Beam, PseudoCount, Seed, StatesPerFrame, VarianceFloor

app = typer.Typer()


@app.command(hidden=True)
def write_feats_dir(data: Path, out: Path, frontend: str, finish: bool = False) -> None:
    """For steps/make_feats.sh: before its jobs, and with --finish after them."""
    from pyhwr.data.feats_dir import begin_feats_dir, finish_feats_dir
    from pyhwr.features.frontend import parse_frontend

    if not finish:
        begin_feats_dir(data, out, parse_frontend(frontend))
    else:
        made, skipped = finish_feats_dir(data, out, parse_frontend(frontend))
        print(f"features for {made} lines, {skipped} skipped; logs in {out}/log", file=sys.stderr)


@app.command(hidden=True)
def gmm_schedule(
    num_gauss: Annotated[int, typer.Option()],
    flat_iters: Annotated[int, typer.Option(min=0)],
    final_iters: Annotated[int, typer.Option(min=0)],
    states_per_frame: StatesPerFrame,
    variance_floor: VarianceFloor,
    seed: Seed,
    beam: Beam,
) -> None:
    """For steps/train_gmm.sh: print the options of gmm-est for each pass."""
    from pyhwr.hmm.schedule import training_schedule

    if not (passes := training_schedule(max(num_gauss, 1), flat_iters, final_iters)):
        raise InputError("these settings leave no pass to train with. Raise --flat-iters.")
    for gaussians, resize in passes:
        sizes = f"--gaussians={gaussians} --states-per-frame={states_per_frame if resize else 0}"
        print(f"{sizes} --variance-floor={variance_floor} --srand={seed}")


@app.command(hidden=True)
def check_discrete(
    model: Path,
    features: str,
    stream: Annotated[list[str], typer.Option()],
    stream_weights: Annotated[str, typer.Option()],
    pseudo_count: PseudoCount,
    seed: Seed,
    beam: Beam,
) -> None:
    """For steps/train_discrete.sh: refuse settings that do not suit the features."""
    from pyhwr.features.streams import parse_streams, stream_columns
    from pyhwr.features.tables import frontend_of, read_features
    from pyhwr.hmm.discrete import parse_weights
    from pyhwr.hmm.model_file import load_model

    load_model(model)
    width = next((matrix.shape[1] for _, matrix in read_features(features, None) if matrix.size), 0)
    parse_weights(stream_weights, len(stream_columns(parse_streams(stream), frontend_of(features), width)))


@app.command(hidden=True)
def lm_variants(tokens: list[str], output: Path) -> None:
    """For steps/make_open_lm.sh: add capitals, signs and other orders of marks to tokenised text."""
    from pyhwr.base.files import write_text
    from pyhwr.lm.text import read_lines
    from pyhwr.lm.variants import with_variants

    write_text(output, "".join(f"{line}\n" for line in with_variants(read_lines(tokens))))


@app.command(hidden=True)
def recognize_table(model: Path, ink: str, text: str) -> None:
    """For steps/recognize.sh: read each line of a table of ink as pyhwr recognize reads a file."""
    import numpy as np

    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.keyed import write_lines
    from pyhwr.formats.tables import read_table
    from pyhwr.formats.tally import each_line
    from pyhwr.ink.ink import Ink
    from pyhwr.reader.recognizer import Recognizer

    recognizer = Recognizer(model)

    def read(_: str, points: np.ndarray) -> str:
        strokes = np.split(points[:, 1:], Ink.from_matrix(points).starts[1:-1])
        return " ".join(recognizer.recognize(strokes, "up").text.split())

    write_lines(text, each_line(read_table(ink, MATRIX), read, ink))
