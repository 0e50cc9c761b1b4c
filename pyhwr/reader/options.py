"""How ink is to be read. This module is light, so that what is cached can be found without a model."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pyhwr.base.errors import InputError

Languages = os.PathLike[str] | str | Iterable[os.PathLike[str] | str] | None


@dataclass(frozen=True)
class ReaderOptions:
    """The one declaration of the reader's options. `Recognizer` says what each means."""

    model: Path | str | None = None
    words: tuple[str, ...] = ()
    language: tuple[str, ...] = ()
    lm: Path | str | None = None
    profiles: Path | str | None = None
    writer: str | None = None
    nearest: bool = False
    neural_lm: Path | str | None = None
    by_writer: bool = False

    def __post_init__(self) -> None:
        if self.profiles is None and (self.writer or self.nearest):
            raise InputError("choosing a writer needs the folder of profiles too.")
        if self.by_writer and self.writer:
            raise InputError(
                "one writer is named for all the ink, and yet each line's is to be found. Choose one."
            )

    @classmethod
    def of(
        cls, *, words: Iterable[str] = (), language: Languages = None, **others: object
    ) -> "ReaderOptions":
        """From what users give: one word or several, and languages in a list or with commas between them."""
        phrases = (words,) if isinstance(words, str) else tuple(words)
        return cls(words=phrases, language=_languages(language), **others)  # type: ignore[arg-type]


def _languages(given: Languages) -> tuple[str, ...]:
    if isinstance(given, os.PathLike) or (isinstance(given, str) and os.path.isfile(given)):  # noqa: PTH113
        return (os.fspath(given),)
    names = given.split(",") if isinstance(given, str) else [os.fspath(name) for name in given or ()]
    return tuple(dict.fromkeys(filter(None, map(str.strip, names))))
