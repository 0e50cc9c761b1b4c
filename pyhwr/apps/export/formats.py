"""The output formats. This module is light, since the command's options name them."""

from enum import StrEnum
from pathlib import PurePath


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


def format_of(path: PurePath | str) -> Format | None:
    """What a file's name suggests."""
    suffix = PurePath(path).suffix.lower()
    return next((form for form in Format if suffix in (form.suffix, f".{form}")), None)
