"""What the commands that work line by line share."""

from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError

MODEL_HELP = "A model file, a folder with final.mdl, a packed recogniser, or english for the shipped one."
ModelArgument = Annotated[Path, typer.Argument(help=MODEL_HELP)]
FeaturesArgument = Annotated[str, typer.Argument(help="Features, such as scp:feats.scp.")]
TextArgument = Annotated[str, typer.Argument(help="Transcripts: a Kaldi text file.")]
Output = Annotated[Path, typer.Argument(help="The file to write.")]


class Transcripts:
    """The texts of a Kaldi text file, with the spacing that models are trained on."""

    def __init__(self, rspecifier: str) -> None:
        from pyhwr.formats.keyed import read_keyed

        self._name, self._texts = rspecifier, read_keyed(rspecifier)

    def __getitem__(self, key: str) -> str:
        from pyhwr.lm.tokens import normalize_spacing

        if key not in self._texts:
            raise InputError(f"{self._name} has no transcript for it.")
        return normalize_spacing(self._texts[key])
