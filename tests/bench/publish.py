"""Writing a benchmark's figures into docs/performance.md, with what they were measured on."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

from pyhwr.base.files import read_text, write_text

PAGE = Path(__file__).parents[2] / "docs/performance.md"
_VECTORS = {"+avx512f": "AVX-512 (512 bits)", "+avx2": "AVX2 (256 bits)", "+neon": "NEON (128 bits)"}
_NAMES = {"ours": "pyhwr", "kaldi": "Kaldi", "mb": "MB", "kb": "kB", "wer": "WER", "cer": "CER"}


def processor():
    """Its name, and the vector instructions that our loops are compiled for."""
    from numba.core.registry import cpu_target

    _, target, features = cpu_target.target_context.codegen().magic_tuple()
    width = next((name for flag, name in _VECTORS.items() if flag in features.split(",")), "128-bit vectors")
    info = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.*)", info.read_text(), re.MULTILINE) if info.exists() else None
    return f"{named[1] if named else platform.machine()} ({target}) with {width}"


def _heading(name):
    return " ".join(_NAMES.get(word, word) for word in str(name).split("_"))


def _cell(value):
    if isinstance(value, list | tuple):
        return ", ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if type(value) is int else str(value)


def _rows(figures, name=""):
    """Each innermost dictionary, named by the keys that lead to it."""
    if plain := {key: value for key, value in figures.items() if not isinstance(value, dict)}:
        yield name, plain
    for key, value in figures.items():
        if isinstance(value, dict):
            yield from _rows(value, f"{name}, {key}" if name else str(key))


def as_markdown(figures):
    """A table for each run of cases that have the same figures. The overall figures come first."""
    lines, columns = [], None
    for name, row in _rows(figures):
        if [*row] != columns:
            columns = [*row]
            lines += ["", "|" + " |" * bool(name) + "".join(f" {_heading(key)} |" for key in columns)]
            lines.append("|" + "---|" * bool(name) + "--:|" * len(columns))
        lines.append(
            "|" + f" {name} |" * bool(name) + "".join(f" {_cell(value)} |" for value in row.values())
        )
    return "\n".join(lines)


def publish(key, figures, conditions, page=PAGE):
    """Replace what stands between `<!-- bench KEY -->` and `<!-- end bench -->`."""
    part = re.compile(rf"(<!-- bench {key} -->\n).*?(<!-- end bench -->)", re.DOTALL)
    body = f"{as_markdown(figures)}\n\n*pyhwr {version('pyhwr')}; {conditions}.*\n"
    text, count = part.subn(lambda match: match[1] + body + match[2], read_text(page))
    assert count == 1, f"{page} needs one place for {key}"
    write_text(page, text)
