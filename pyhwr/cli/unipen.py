"""Commands that make training data of UNIPEN, and of other corpora with noisy labels."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.data import Directory, Parent
from pyhwr.formats.tally import Tally

_SPARE_CHARACTERS = 8  # added to the length of a label, since the cost of a short one says little

app = typer.Typer()
log = logging.getLogger(__name__)


@app.command()
def prepare_unipen(
    corpus: Annotated[Path, typer.Argument(help="The release train_r01_v07, or a folder with its archive.")],
    data: Parent,
) -> None:
    """Turn UNIPEN into the data directories train, valid and test, each for lines, words and characters."""
    from pyhwr.data import unipen

    for name, directory in unipen.prepare_unipen(corpus, data).items():
        log.info("%s: %s", data / name, directory)


@app.command()
def repair_labels(
    model: Annotated[Path, typer.Argument(help="A network or packed recogniser, or english.")],
    data: Directory,
    out: Annotated[Path, typer.Argument(help="The data directory to write. repairs.log lists the changes.")],
    max_cost: Annotated[
        float, typer.Option(min=0, help="Drop a line whose label costs more nats per character.")
    ] = 2.0,
) -> None:
    """Fit training labels to their ink: cut samples into lines, mend spacing and case, and drop misfits."""
    from collections import Counter

    from pyhwr.base.files import write_text
    from pyhwr.cli.nnet import load_network
    from pyhwr.data.ink_dir import InkLine, write_ink_dir
    from pyhwr.data.repair import Repairer
    from pyhwr.data.transcribed import read_ink_dir
    from pyhwr.lm.tokens import normalize_spacing
    from pyhwr.reader.layout.lines import split_lines

    if out.resolve() == data.resolve():
        raise InputError(f"{out}: is the source, whose labels would be lost. Name another directory.")
    repairer, tally = Repairer(load_network(model), split_lines), Tally()
    changes: list[tuple[str, str, str]] = []

    def repaired() -> Iterator[InkLine]:
        for key, writer, label, ink in read_ink_dir(data):
            with tally.line(key):
                lines = repairer.repair(ink, label)
                if len(lines) > 1:
                    changes.append((key, "cut into lines", str(len(lines))))
                for number, line in enumerate(lines):
                    if line.cost > max_cost * (1 + _SPARE_CHARACTERS / len(line.text)):
                        changes.append((key, "dropped", f"{line.cost:.1f} {line.text}"))
                        continue
                    if line.text not in normalize_spacing(label):
                        changes.append((key, "relabelled", f"{label} → {line.text}"))
                    yield InkLine(f"{key}-{number:02}", writer, line.text, line.ink)
        tally.finish(data)

    log.info("%s: %s", out, write_ink_dir(out, repaired()))
    write_text(out / "repairs.log", "".join(f"{key} {kind}: {detail}\n" for key, kind, detail in changes))
    for kind, count in sorted(Counter(kind for _, kind, _ in changes).items()):
        log.info("%s: %d", kind, count)
