"""One self-contained HTML page about the decodes of a work folder."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from html import escape
from importlib.resources import files
from itertools import groupby
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import read_table
from pyhwr.ink.files.svg import draw_svg
from pyhwr.ink.ink import Ink
from pyhwr.scoring.alignment import Confusions, align_line
from pyhwr.scoring.errors import ErrorCounts, Pair, Unit, line_errors, total_errors
from pyhwr.scoring.results import NAME_COLUMNS, Decode, find_decodes, results_table
from pyhwr.scoring.significance import MIN_BLOCKS, compare, error_blocks, rate_interval

log = logging.getLogger(__name__)

_CONFUSIONS = 20
_BAR_REM = 7
_UNIT_NAMES = {Unit.chars: "character", Unit.words: "word", Unit.alnum_words: "word"}
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def _table(rows: Sequence[Sequence[str]], names: int, bars: Sequence[float] = ()) -> str:
    """The first `names` columns are text and the rest numbers. `bars`: a length to draw after each row."""
    lines = []
    for number, row in enumerate(rows):
        tag = "td" if number else "th"
        cells = [
            f"<{tag}{' class=number' * (i >= names)}>{escape(cell)}</{tag}>" for i, cell in enumerate(row)
        ]
        if bars and number:
            width = _BAR_REM * bars[number - 1] / (max(bars) or 1)
            cells.append(f'<td><div class=bar style="width:{width:.2f}rem"></div></td>')
        lines.append(f"<tr>{''.join(cells)}</tr>\n")
    return f"<div class=table><table>\n{''.join(lines)}</table></div>\n"


def _writers(decode: Decode, data: Path) -> dict[str, str]:
    """A line that `utt2spk` lacks counts as a writer of its own."""
    path = data / decode.data_set / "utt2spk"
    known = read_keyed(path) if path.exists() else {}
    return {key: known.get(key, key) for key in decode.pairs}


def _comparisons(decodes: Sequence[Decode], baseline: str, data: Path) -> str:
    rows = [["system", "task", "set", "errors of", "change", "95% interval", "p", "writers"]]
    bases = {(decode.data_set, decode.task): decode for decode in decodes if decode.system == baseline}
    for decode in decodes:
        base = bases.get((decode.data_set, decode.task))
        if base is None or base is decode:
            continue
        writers = _writers(decode, data)
        keys = decode.pairs.keys() & base.pairs.keys()
        first, second = (error_blocks({k: d.pairs[k] for k in keys}, d.unit, writers) for d in (base, decode))
        if len(first) > 1:
            (value, low, high), _, p_value = compare(first, second)
            interval = (
                f"{100 * low:+.2f} to {100 * high:+.2f}" if len(first) >= MIN_BLOCKS else "too few writers"
            )
            change = [f"{100 * value:+.2f}", interval, f"{p_value:.4f}"]
            names = [decode.system, decode.task, decode.data_set, f"{_UNIT_NAMES[decode.unit]}s"]
            rows.append([*names, *change, str(len(first))])
    if len(rows) == 1:
        return ""
    return (
        f"<h2>Against {escape(baseline)}</h2>\n<p>The change of the error rate in points: below zero is "
        "better. Intervals and the paired test resample whole writers. No p-value is corrected for the "
        f"number of rows.</p>\n{_table(rows, NAME_COLUMNS + 1)}"
    )


def _worst_keys(decode: Decode, count: int) -> list[str]:
    errors = {key: line_errors(pair, Unit.chars).errors for key, pair in decode.pairs.items()}
    return sorted(filter(errors.get, errors), key=lambda key: -errors[key])[:count]


def _pictures(folder: Path, keys: Collection[str]) -> dict[str, str]:
    try:
        lines = read_table(f"scp:{folder / 'ink.scp'}", MATRIX)
        return {key: draw_svg(Ink.from_matrix(matrix)) for key, matrix in lines if key in keys}
    except (InputError, OSError) as error:
        log.warning("The lines of %s are shown without their ink: %s", folder, error)
        return {}


def _marked(pair: Pair) -> list[str]:
    """The reference and the hypothesis, with the characters that differ marked."""
    sides = ["", ""]
    for wrong, run in groupby(align_line(pair, Unit.chars), key=lambda step: step[0] != step[1]):
        for side, characters in enumerate(zip(*run, strict=True)):
            text = escape("".join(characters))
            sides[side] += f"<mark>{text}</mark>" if wrong and text else text
    return sides


def _line(key: str, pair: Pair, picture: str) -> str:
    written, read = _marked(pair)
    counts = line_errors(pair, Unit.chars)
    return (
        f"<div class=line><div>{picture}</div><div><small>{escape(key)} · {counts.errors} errors in "
        f"{counts.length} characters</small>\n"
        f'<div class="text written"><small>written </small>{written}</div>\n'
        f'<div class="text read"><small>read    </small>{read}</div></div></div>\n'
    )


def _by_writer(decode: Decode, writers: Mapping[str, str]) -> str:
    lines = defaultdict(list)
    for key, pair in decode.pairs.items():
        lines[writers[key]].append(line_errors(pair, decode.unit))
    rates = {writer: sum(counts, ErrorCounts()).error_rate for writer, counts in lines.items()}
    order = sorted(rates, key=lambda writer: -rates[writer])
    rows = [[writer, str(len(lines[writer])), f"{100 * rates[writer]:.2f}"] for writer in order]
    return _table([["writer", "lines", "% errors"], *rows], 1, [rates[writer] for writer in order])


def _section(decode: Decode, writers: Mapping[str, str], lines: str, unfolded: bool) -> str:
    blocks = error_blocks(decode.pairs, decode.unit, writers)
    summary = (
        f"{total_errors(decode.pairs.values(), decode.unit).error_rate:.2%} {_UNIT_NAMES[decode.unit]} errors"
    )
    if len(blocks) >= MIN_BLOCKS:
        summary += " (95% interval {:.2%} to {:.2%})".format(*rate_interval(blocks)[1:])
    tables = {f"{_UNIT_NAMES[decode.unit].capitalize()} errors by writer": _by_writer(decode, writers)}
    for unit in dict.fromkeys([Unit.chars, decode.unit]):
        confusions = Confusions(decode.pairs.values(), unit)
        rows = confusions.rows(confusions.commonest(_CONFUSIONS))
        tables[f"{_UNIT_NAMES[unit].capitalize()} confusions"] = _table(rows, 2)
    columns = "".join(f"<div><h3>{title}</h3>\n{table}</div>" for title, table in tables.items())
    name = escape(f"{decode.system} · {decode.task} · {decode.data_set}")
    return (
        f"<details{' open' * unfolded}><summary><b>{name}</b> &nbsp; {summary}</summary>\n"
        f"{'<h3>Worst lines</h3>' * bool(lines)}\n{lines}<div class=side-by-side>{columns}</div></details>\n"
    )


def is_report(path: Path) -> bool:
    with path.open("rb") as stream:
        return f'content="{_POLICY}">\n<title>pyhwr report: '.encode() in stream.read(1000)


def make_report(work: Path, worst: int, baseline: str | None = None) -> str:
    """The page. It shows the `worst` lines of each decode, and tests each system against `baseline`."""
    decodes, data = find_decodes(work), work / "data"
    systems = sorted({decode.system for decode in decodes})
    if baseline is not None and baseline not in systems:
        raise InputError(f"{work}: has no decode of {baseline!r}. Its systems are {', '.join(systems)}.")
    chosen = [_worst_keys(decode, worst) for decode in decodes]
    wanted = defaultdict(set)
    for decode, keys in zip(decodes, chosen, strict=True):
        wanted[decode.data_set].update(keys)
    pictures = {name: _pictures(data / name, keys) for name, keys in wanted.items() if keys}
    sections: list[str] = []
    for decode, keys in zip(decodes, chosen, strict=True):
        lines = "".join(_line(key, decode.pairs[key], pictures[decode.data_set].get(key, "")) for key in keys)
        sections.append(_section(decode, _writers(decode, data), lines, unfolded=not sections))
    title = escape(f"pyhwr report: {work.resolve().name}")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n<title>{title}</title>\n'
        f"<style>\n{files('pyhwr.scoring').joinpath('report.css').read_text()}</style>\n<h1>{title}</h1>\n"
        "<h2>Results</h2>\n<p>Percentages. Word accuracy and rate leave out punctuation, and the rate "
        "ignores insertions. CER and WER count the line as written. A missing line counts as empty.</p>\n"
        f"{_table(results_table(decodes), NAME_COLUMNS)}{_comparisons(decodes, baseline or systems[0], data)}"
        "<h2>Errors</h2>\n<p>The worst lines are those with the most character errors. In the confusions, "
        f"&lt;eps&gt; is nothing: an insertion or a deletion.</p>\n{''.join(sections)}</html>\n"
    )
