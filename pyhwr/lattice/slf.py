"""HTK's Standard Lattice Format."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.errors import InputError
from pyhwr.formats.htk_strings import quote, unquote
from pyhwr.lattice.build import put_in_order
from pyhwr.lattice.lattice import EPSILON, FINAL, MAX_ARCS, Lattice, Scales

FRAME_SECONDS = 0.01
MAX_SECONDS = 10**6
NULL = "!NULL"
# A quote that is never closed belongs to the word: not every writer escapes 'em.
_VALUE = r""""(?:[^"\\=]|\\.)+"(?!\S)|'(?:[^'\\=]|\\.)+'(?!\S)|(?:\\.|\S)+"""
_FIELD = re.compile(rf"([^\s=]+)=({_VALUE})|(\S+)", re.ASCII)
_SHORT_NAMES = {
    "VERSION": "V", "UTTERANCE": "U", "NODES": "N", "LINKS": "L", "time": "t", "WORD": "W", "START": "S",
    "END": "E", "acoustic": "a", "language": "l",
}  # fmt: skip

Fields = dict[str, str]


class Record(NamedTuple):
    """The lines of one lattice, each as its fields under their short names."""

    header: Fields
    nodes: list[Fields]
    links: list[Fields]


def _fields(line: str, number: int) -> Fields:
    fields = {}
    for name, value, stray in _FIELD.findall(line):
        if (name or stray).startswith("#"):
            break
        if stray:
            raise InputError(f"line {number}: expected SLF's name=value, found {stray[:40]!r}.")
        fields[_SHORT_NAMES.get(name, name)] = unquote(value)
    return fields


def split_records(text: str) -> Iterator[Record]:
    """The lattices of a file. A line with only a full stop, or a new header, ends each but the last."""
    record = Record({}, [], [])
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip(" \t\ufeff")
        if not line or line.startswith("#"):
            continue
        fields = {} if line == "." else _fields(line, number)
        if "J" in fields or "I" in fields:
            (record.links if "J" in fields else record.nodes).append(fields)
            if len(record.links) + len(record.nodes) > MAX_ARCS:
                raise InputError(f"the lattice is past the limit of {MAX_ARCS:,} nodes and links.")
            continue
        if record.nodes and (line == "." or not fields.keys().isdisjoint("VUN")):
            yield record
            record = Record({}, [], [])
        record.header.update(fields)
    if any(record):
        yield record


def _column(rows: Sequence[Fields], name: str, default: str | None = None, whole: bool = False) -> np.ndarray:
    values = np.zeros(len(rows), np.int32 if whole else float)
    for index, row in enumerate(rows):
        text = row.get(name, default)
        try:
            values[index] = value = int(text or "") if whole else float(text or "")
            if math.isnan(value) or (whole and value < 0):
                raise ValueError
        except (ValueError, OverflowError):
            place = next((f"{kind}={row[kind]}" for kind in "JI" if kind in row), "the header")
            found = "nothing" if text is None else repr(text[:40])
            raise InputError(f"{place} needs a number for {name}=, and has {found}.") from None
    return values


def _setting(header: Fields, name: str, default: float) -> float:
    return float(_column([header], name, str(default))[0])


def _costs(links: list[Fields], name: str, base: float) -> np.ndarray:
    if base:
        return 0.0 - _column(links, name, "0") * math.log(base)
    return 0.0 - np.log(_column(links, name, "1"))  # base=0 stands for plain probabilities


def _node_indices(numbers: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    indices = np.searchsorted(numbers, wanted).clip(max=len(numbers) - 1)
    if len(missing := wanted[numbers[indices] != wanted]):
        raise InputError(f"node {missing[0]} is used, but there is no line I={missing[0]}.")
    return indices


def _ends(header: Fields, name: str, numbers: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """The nodes that the header names as `start` or `end`, or else those that are not `linked` that way."""
    if name in header:
        return _node_indices(numbers, _column([header], name, whole=True))
    return np.setdiff1d(np.arange(len(numbers)), linked)


def _check_complete(record: Record) -> None:
    if "S" in record.header or "SUBLAT" in record.header or any("L" in node for node in record.nodes):
        raise InputError("sub-lattices are not supported. Expand them first, as HBuild -x does.")
    if not record.nodes:
        raise InputError("the lattice has no nodes (I=).")
    for name, rows, kind in ("N", record.nodes, "nodes"), ("L", record.links, "links"):
        if (declared := _setting(record.header, name, len(rows))) != len(rows):
            raise InputError(f"the header declares {declared:.0f} {kind}, but {len(rows)} follow.")


@np.errstate(all="ignore")  # what is no number in the end is refused by put_in_order
def to_lattice(record: Record, word_id: Callable[[str], int]) -> tuple[Lattice, Scales]:
    """A record's lattice, and the scales of its header."""
    _check_complete(record)
    header, links = record.header, record.links
    numbers, rows = np.unique(_column(record.nodes, "I", whole=True), return_index=True)
    if len(numbers) < len(record.nodes):
        raise InputError("two nodes have the same number.")
    nodes = [record.nodes[row] for row in rows]
    source, target = (_node_indices(numbers, _column(links, name, whole=True)) for name in "SE")
    seconds = _column(nodes, "t", "0") * _setting(header, "tscale", 1)
    if not (np.abs(seconds) <= MAX_SECONDS).all():
        raise InputError(f"a time is past the limit of {MAX_SECONDS:,} seconds.")
    frame = np.rint(seconds / FRAME_SECONDS)

    base = _setting(header, "base", math.e)
    if not 0 <= base < math.inf or base == 1:
        raise InputError(f"base={base} is no base of logarithms.")
    penalty = 0.0 - _setting(header, "wdpenalty", 0) * (math.log(base) if base else 1)
    scales = Scales(_setting(header, "acscale", 1), _setting(header, "lmscale", 1), penalty)
    pronunciation = _setting(header, "prscale", scales.lm) / scales.lm if scales.lm else 1
    graph_cost = _costs(links, "l", base) + pronunciation * _costs(links, "r", base)
    words = [link.get("W", nodes[node].get("W", NULL)) for link, node in zip(links, target, strict=True)]

    starts, ends = _ends(header, "start", numbers, target), _ends(header, "end", numbers, source)
    if len(links):  # a node with no link at all is neither
        starts, ends = np.intersect1d(starts, source), np.intersect1d(ends, target)
    if not (len(starts) and len(ends)):
        raise InputError("the lattice has no start or no final node: it has a cycle, or lacks links.")
    if len(starts) > 1:
        raise InputError(
            f"nodes {numbers[starts[0]]} and {numbers[starts[1]]} both start it. Add start=NODE."
        )
    start = int(numbers[starts[0]])
    arcs = [
        np.concatenate([numbers[source], numbers[ends]]),
        np.concatenate([numbers[target], np.full(len(ends), FINAL)]),
        np.array([EPSILON if word == NULL else word_id(word) for word in words] + [EPSILON] * len(ends)),
        *(
            np.pad(values, (0, len(ends)))
            for values in (graph_cost, _costs(links, "a", base), (frame[target] - frame[source]).clip(0))
        ),
    ]
    first_word, first_frame = nodes[starts[0]].get("W", NULL), max(frame[starts[0]], 0)
    if first_word != NULL or first_frame:  # no link carries these, so they get one from a new start
        unused = int(np.setdiff1d(np.arange(len(numbers) + 1), numbers)[0])
        opening = unused, start, EPSILON if first_word == NULL else word_id(first_word), 0, 0, first_frame
        arcs, start = [np.append(old, new) for old, new in zip(arcs, opening, strict=True)], unused
    source, target, word, frames = (arcs[index].astype(np.int32) for index in (0, 1, 2, 5))
    return put_in_order(Lattice(source, target, word, arcs[3], arcs[4], frames), start), scales


def format_slf(key: str, lattice: Lattice, labels: Sequence[str], scales: Scales) -> str:
    """One lattice, with a word (one of `labels`) on each link."""
    final = lattice.target == FINAL
    if final.sum() > 1 or any(
        a[final].any() for a in (lattice.graph_cost, lattice.acoustic_cost, lattice.frames)
    ):
        lattice = lattice.with_end_state()
    links = np.flatnonzero(lattice.target != FINAL)
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={quote(key)}",
        f"lmscale={scales.lm:.9g} wdpenalty={0.0 - scales.word_penalty:.9g} acscale={scales.acoustic:.9g}",
        f"N={lattice.states} L={len(links)}",
    ]
    lines += [f"I={i} t={frame * FRAME_SECONDS:.2f}" for i, frame in enumerate(lattice.state_frames()[:-1])]
    names = [NULL if word == EPSILON else quote(labels[arc]) for arc, word in enumerate(lattice.word)]
    columns = lattice.source, lattice.target, 0.0 - lattice.acoustic_cost, 0.0 - lattice.graph_cost
    rows = zip(links, *(column[links].tolist() for column in columns), strict=True)
    lines += [
        f"J={index} S={source} E={target} W={names[arc]} a={acoustic:.9g} l={language:.9g}"
        for index, (arc, source, target, acoustic, language) in enumerate(rows)
    ]
    return "\n".join([*lines, ""])
