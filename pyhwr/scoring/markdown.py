"""Tables in Markdown, in which the cells' text stays text."""

import re
from collections.abc import Sequence

# An underscore inside a word is no emphasis.
_MARKUP = re.compile(r"[\\|`*~\[\]<&$]|(?<![^\W_])_|_(?![^\W_])")
_OWN_SYMBOLS = ("<eps>", "<space>")  # programs that read the table look for these as they are


def _escaped(cell: str) -> str:
    return cell if cell in _OWN_SYMBOLS else _MARKUP.sub(r"\\\g<0>", " ".join(cell.splitlines()))


def as_markdown(rows: Sequence[Sequence[str]], names: int) -> str:
    """A table of `names` columns of text and then numbers, lined up so that it reads well in a terminal."""
    rows = [list(map(_escaped, row)) for row in rows]
    widths = [max(2, *map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * (width - 1) + ("-" if i < names else ":") for i, width in enumerate(widths)]

    def line(row: Sequence[str]) -> str:
        cells = (c.ljust(widths[i]) if i < names else c.rjust(widths[i]) for i, c in enumerate(row))
        return f"| {' | '.join(cells)} |"

    return "\n".join(map(line, [rows[0], rule, *rows[1:]]))
