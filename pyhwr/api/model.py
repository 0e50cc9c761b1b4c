"""`pyhwr.Model`."""

from os import PathLike, fspath
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyhwr.api.arrays import as_floats
from pyhwr.api.ink import Features
from pyhwr.base.errors import InputError
from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.align import Span, align, character_spans, word_spans
from pyhwr.hmm.model_file import find_model, load_model
from pyhwr.lm.tokens import normalize_spacing


class Alignment(NamedTuple):
    """The best path through the HMMs of a transcript.

    Attributes:
        words: The frames of each word.
        characters: The frames of each character, spaces included.
        states: (frames,) the state of each frame, which is a column of `Model.score`.
        log_likelihood: That of the path, with its transitions.
    """

    words: tuple[Span, ...]
    characters: tuple[Span, ...]
    states: np.ndarray
    log_likelihood: float


class Model:
    """An optical model: an HMM for each character, and Gaussians or a network that score its states."""

    def __init__(self, path: str | PathLike[str] | None = None) -> None:
        self._path = find_model(None if path is None else fspath(path)).absolute()
        try:
            self._model = load_model(self._path)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}.") from None

    @classmethod
    def load(cls, path: str | PathLike[str] | None = None) -> "Model":
        """Read a model file, a folder with `final.mdl` or a packed recogniser; by default, pyhwr's own."""
        return cls(path)

    def __repr__(self) -> str:
        return f"<Model of {len(self.characters)} characters, {self._model.emission.kind}: {self._path}>"

    @property
    def frontend(self) -> FrontEnd | None:
        """What makes its features, or None if it was trained on features from elsewhere."""
        return self._model.frontend

    @property
    def characters(self) -> tuple[str, ...]:
        """What it can write."""
        return self._model.topology.characters

    @property
    def states(self) -> tuple[str, ...]:
        """The character of each state. These are the columns of its scores."""
        return tuple(self.characters[number] for number in self._model.topology.character_of_state)

    @property
    def subsampling(self) -> int:
        """How many rows of features make one frame."""
        return self._model.emission.subsampling

    def score(self, features: Features | ArrayLike) -> np.ndarray:
        """(frames, states) float32 log-likelihoods of one line's (rows, columns) features."""
        from pyhwr.decoder.decoder import frame_scores

        return frame_scores(self._model.emission, self._matrix(features))

    def align(self, features: Features | ArrayLike, text: str) -> Alignment:
        """Find the frames of each character of a line's transcript."""
        alignment, log_likelihood = align(self._model, self._matrix(features), normalize_spacing(text))
        spans = character_spans(self._model.topology, alignment)
        return Alignment(tuple(word_spans(spans)), tuple(spans), alignment // 2, float(log_likelihood))

    def _matrix(self, features: Features | ArrayLike) -> np.ndarray:
        used = features.frontend if isinstance(features, Features) else None
        if used and self.frontend and (differences := used.differences(self.frontend)):
            raise InputError(
                f"the features do not suit the model: they have {'; '.join(differences)}. "
                "Compute them with model.frontend."
            )
        matrix = as_floats(features, "features")
        if matrix.ndim != 2 or not matrix.size:
            raise InputError(f"the features have the shape {matrix.shape}, but a line is (rows, columns).")
        if not np.isfinite(matrix).all():
            raise InputError("the features hold NaN or infinity.")
        return matrix
