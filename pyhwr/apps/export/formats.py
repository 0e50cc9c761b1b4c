"""The output formats. This module is light, since the command's options name them."""

from enum import StrEnum
from pathlib import PurePath
from typing import NamedTuple


class Format(StrEnum):
    text = "text"
    json = "json"
    markdown = "markdown"
    pdf = "pdf"

    @property
    def suffix(self) -> str:
        return {"text": ".txt", "markdown": ".md"}.get(self, f".{self}")

    @property
    def media_type(self) -> str:
        return {"text": "text/plain", "markdown": "text/markdown"}.get(self, f"application/{self}")


class Paper(StrEnum):
    a4 = "a4"
    letter = "letter"

    @property
    def points(self) -> tuple[float, float]:
        return (595.28, 841.89) if self == Paper.a4 else (612.0, 792.0)


class Style(NamedTuple):
    """paper: a PDF is fitted and cut to pages of this size. mark_doubtful: in Markdown."""

    paper: Paper | None = None
    mark_doubtful: bool = False


PLAIN = Style()


def format_of(path: PurePath | str) -> Format | None:
    """What a file's name suggests."""
    suffix = PurePath(path).suffix.lower()
    return next((form for form in Format if suffix in (form.suffix, f".{form}")), None)
