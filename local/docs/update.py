#!/usr/bin/env python3
"""Rewrite the manual's generated parts: its tables of figures, its list of commands and the API reference.

Such a part stands between `<!-- begin NAME -->` and `<!-- end -->`. The figures are in docs/results.tsv.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from local.docs.api import api_reference
from local.docs.tables import Tables
from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text, write_text
from pyhwr.base.outputs import Replaces, guarding
from pyhwr.cli.main import build_app
from pyhwr.cli.script import run_script
from pyhwr.scoring.figures import read_figures, write_figures

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "docs" / "results.tsv"
PART = re.compile(r"(<!-- begin (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def command_list() -> Iterator[str]:
    commands = typer.main.get_command(build_app()).commands.values()
    for title, group in groupby((c for c in commands if not c.hidden), lambda c: c.rich_help_panel):
        yield f"\n## {title}\n"
        for command in group:
            arguments = [p for p in command.params if p.param_type_name == "argument"]
            names = [(p.name.upper() + "…" * (p.nargs < 0), p.required) for p in arguments]
            usage = " ".join([command.name, *(name if needed else f"[{name}]" for name, needed in names)])
            summary = re.split(r"(?<=\.)\s+(?=[A-Z])", command.help.strip())[0]
            yield f"- `{usage}`: {summary}"


def main(
    results: Annotated[
        list[Path] | None,
        typer.Argument(help="Recipes' tables, whose figures replace those of the same name."),
    ] = None,
    check: Annotated[bool, typer.Option(help="Change nothing, and fail if a page is out of date.")] = False,
) -> None:
    figures = {figure.key: figure for path in [RESULTS, *(results or [])] for figure in read_figures(path)}
    if results and not check:
        with guarding("update.py", overwrite=True):  # the table is updated in place
            write_figures(RESULTS, sorted(figures.values()))
    tables = Tables(figures)

    def filled(part: re.Match[str]) -> str:
        lines = ({"commands": command_list, "api": api_reference}.get(part[2]) or getattr(tables, part[2]))()
        return "".join([part[1], *(f"{line}\n" for line in lines), part[3]])

    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        if (new := PART.sub(filled, old := read_text(page))) != old:
            if check:
                raise InputError(f"{page}: is out of date. Run make docs.")
            write_text(page, new, Replaces.IN_PLACE)


if __name__ == "__main__":
    run_script(main)
