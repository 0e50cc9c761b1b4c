"""HTK's master label files."""

import logging
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pyhwr.base.errors import InputError
from pyhwr.formats.htk_strings import FIELD, quote, unquote
from pyhwr.formats.streams import open_output, read_input_text

TICKS_PER_SECOND = 10**7

_HEADER = "#!MLF!#"
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_PATTERN = re.compile(r'"([^"]+)"\s*([-=]>.*)?')
_USUAL_PATTERN = re.compile(r'"\*/[^"]*\.(lab|rec)"', re.IGNORECASE)
_NOT_IN_KEY = re.compile(r'["*?/\\]')

log = logging.getLogger(__name__)


class Label(NamedTuple):
    """A word or character. Times are in HTK's ticks of 100 ns."""

    name: str
    start: int | None = None
    end: int | None = None
    score: float | None = None


def _key_of(line: str) -> str:
    """`"*/a01.lab"` gives `a01`."""
    if not (match := _PATTERN.fullmatch(line)):
        raise InputError(
            f'expected a pattern such as "*/key.lab", found {line[:60]!r}. If the `.` before it is a label, '
            'write it as ".".'
        )
    if match[2]:
        raise InputError("this entry points to a folder of label files. Gather them with HLEd -i.")
    name = re.split(r"[/\\]", match[1])[-1]
    key = name.rpartition(".")[0] or name
    if not key or _NOT_IN_KEY.search(key):
        raise InputError(f"the pattern {line[:60]} names no single file, so it gives no key.")
    return key


def _number(field: str) -> float:
    if not math.isfinite(value := float(field)):
        raise InputError(f"the number {field[:60]} is too large.")
    return value


def _levels(line: str) -> list[Label]:
    """Parse `[start [end]] name [score] {auxiliary-name [score]}` into one label for each level."""
    fields = FIELD.findall(line)
    times: list[int | None] = []
    while len(times) < 2 and len(fields) > 1 and _NUMBER.fullmatch(fields[0]):
        times.append(round(_number(fields.pop(0))))
    if len(times) == 1 and _NUMBER.fullmatch(fields[0]):
        raise InputError("the line has two numbers and no label. Put a label that is a number in quotes.")
    start, end = [*times, None, None][:2]
    labels: list[Label] = []
    for field in fields:
        if labels and labels[-1].score is None and _NUMBER.fullmatch(field):
            labels[-1] = labels[-1]._replace(score=_number(field))
        else:
            labels.append(Label(unquote(field), start, end))
    return labels


def _at_level(lines: list[list[Label]], level: int) -> list[Label]:
    """An auxiliary label lasts until the next one of its level."""
    labels: list[Label] = []
    for line in lines:
        if level <= len(line):
            labels.append(line[level - 1])
        elif labels:
            labels[-1] = labels[-1]._replace(end=line[0].end)
    return labels


def read_mlf(rxfilename: Path | str, level: int = 1) -> dict[str, list[Label]]:
    """The labels of each entry, at one level. Of alternatives (`///`) the first is taken."""
    text = read_input_text(rxfilename)
    if _HEADER not in text[:4096].upper():
        raise InputError(f"{rxfilename}: is not a master label file, which starts with {_HEADER}.")
    entries: dict[str, list[list[Label]]] = {}
    key, alternatives = None, set()
    for number, raw_line in enumerate(text.split("\n"), 1):
        line = raw_line.lstrip("\ufeff").strip()
        try:
            if not line or (key is None and line.upper() == _HEADER):
                continue
            if key is None:
                if (key := _key_of(line)) in entries:
                    raise InputError(f"the key {key} occurs twice. Keys are file names without their folder.")
                entries[key] = []
            elif line == ".":
                key = None
            elif _USUAL_PATTERN.fullmatch(line):
                raise InputError(f"the entry of {key} does not end in a line with a single `.`. Add it.")
            elif line == "///":
                alternatives.add(key)
            elif key not in alternatives:
                entries[key].append(_levels(line))
        except InputError as error:
            raise InputError(f"{rxfilename}, line {number}: {error}") from None
    if key is not None:
        raise InputError(f"{rxfilename}: cut short: the entry of {key} does not end in a `.` line.")
    if alternatives:
        log.warning(
            "%s: took the first of the alternatives (///) in %d entries.", rxfilename, len(alternatives)
        )
    depth = max((len(labels) for lines in entries.values() for labels in lines), default=level)
    if level > depth:
        raise InputError(f"{rxfilename}: has no labels at level {level}. The highest is {depth}.")
    if depth > 1 and level == 1:
        log.warning("%s: has %d levels of labels. Took the first; --level picks another.", rxfilename, depth)
    return {key: _at_level(lines, level) for key, lines in entries.items()}


def write_mlf(wxfilename: Path | str, entries: Mapping[str, Sequence[Label]]) -> None:
    """Write each key as the pattern `"*/KEY.lab"`."""
    with open_output(wxfilename) as stream:
        stream.write(f"{_HEADER}\n".encode())
        for key, labels in entries.items():
            if _NOT_IN_KEY.search(key):
                raise InputError(f'key {key}: a pattern cannot hold any of " * ? / \\. Rename it.')
            lines = [f'"*/{key}.lab"']
            for name, start, end, score in labels:
                lines.append(
                    " ".join(str(part) for part in (start, end, quote(name), score) if part is not None)
                )
            stream.write("\n".join([*lines, ".\n"]).encode())
