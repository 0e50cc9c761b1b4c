"""Kaldi's text lattices, compact or state-level."""

import re

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.decimals import exact_value, read_decimal, shifted
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.formats.streams import Input, read_line
from pyhwr.lattice.build import Stored, too_large
from pyhwr.lattice.lattice import EPSILON, FILLER_ID, FINAL, MAX_ARCS, CompactLattice

MAX_TEXT_BYTES = 2**28
_MAX_BLANKS = 2**12  # on an empty line
_INT32_MAX = 2**31 - 1
_ZERO, _MINUS, _COMMA, _UNDERSCORE, _SPACE, _NEWLINE = b"0-,_ \n"
_EMPTY_LINE = re.compile(rb"\n[ \t\r\f\v]*\n")


def _read_lines(stream: Input) -> tuple[bytearray, int]:
    """All up to the next empty line, between two line ends, and the number of lines.

    Limits are checked here, before any line is parsed.
    """
    text, lines, line_start = bytearray(b"\n"), 0, 0
    while ahead := stream.peek(1):
        before = len(text)
        text += ahead
        if end := _EMPTY_LINE.search(text, line_start):
            stream.read(end.end() - before)
            del text[end.start() + 1 :]
            return text, lines + text.count(b"\n", before)
        stream.read(len(ahead))
        lines, line_start = lines + ahead.count(b"\n"), max(line_start, text.rfind(b"\n", before))
        if lines > MAX_ARCS + 1:
            raise too_large()
        if len(text) > MAX_TEXT_BYTES:
            raise InputError(
                f"the lattice is past the limit of {MAX_TEXT_BYTES >> 20} MB of text. Make it binary."
            )
        if len(text) - line_start > _MAX_BLANKS:  # a long line is not searched again
            line_start = len(text) - 1
    text += b"\n"
    return text, lines + 1


def _is_blank(byte: int) -> bool:
    return byte == _SPACE or (9 <= byte <= 13 and byte != _NEWLINE)


def _read_integer(text: np.ndarray, at: int) -> tuple[int, int]:
    """Its end and its value, which is -1 if there is none or it does not fit."""
    start, value = at, 0
    while _ZERO <= text[at] <= _ZERO + 9:
        value = min(10 * value + int(text[at]) - _ZERO, _INT32_MAX + 1)
        at += 1
    return at, value if at > start and value <= _INT32_MAX else -1


@deferred_kernel(
    lambda text, _: len(text), calls=[_is_blank, _read_integer, read_decimal, exact_value, shifted]
)
def _parse(text: np.ndarray, lines: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
    """The arcs' (4, arcs) source, target, word and frames, their (2, arcs) costs, and their frame ids.

    Then rows of the cost's kind, the arc, the start and the end of each number that is left to `float`, and
    the start of the first bad line, or 0.
    """
    arcs, costs = np.zeros((4, lines), np.int32), np.zeros((2, lines))
    ids, numbers = np.empty(len(text) // 2, np.int32), np.empty(4, np.int64)
    unread = [0][:0]  # empty, and numba can tell its type
    at, arc, frames, bad = 1, 0, 0, 0
    while at < len(text) and not bad:
        line, fields, first_frame, weights, good = at, 0, frames, 0, True
        while good:
            while _is_blank(text[at]):
                at += 1
            end, value = _read_integer(text, at)
            if value < 0 or fields == 4 or not (text[end] == _NEWLINE or _is_blank(text[end])):
                break
            numbers[fields], fields, at = value, fields + 1, end
        while text[at] != _NEWLINE and weights < 2 and good:
            start = at
            at, mantissa, digits, exponent = read_decimal(text, at + (text[at] == _MINUS))
            while not (text[at] == _COMMA or text[at] == _NEWLINE or _is_blank(text[at])):
                at, digits = at + 1, -1
            cost = exact_value(mantissa, digits, exponent)
            if cost < 0:
                unread.extend((weights, arc, start, at))
            costs[weights, arc] = -cost if text[start] == _MINUS else cost
            weights += 1
            good = weights == 2 or text[at] == _COMMA
            at += weights == 1 and good
        has_ids = weights == 2 and text[at] == _COMMA
        if has_ids:
            at += 1
            more = _ZERO <= text[at] <= _ZERO + 9
            while more:
                at, value = _read_integer(text, at)
                good, ids[frames], frames = good and value >= 0, value, frames + 1
                more = good and text[at] == _UNDERSCORE
                at += more
        while _is_blank(text[at]):
            at += 1
        if not (good and text[at] == _NEWLINE and weights != 1):
            bad = line
        elif fields == 1 or fields == 3 or (fields == 4 and not has_ids):
            if fields == 4 and numbers[2]:
                ids[frames], frames = numbers[2], frames + 1
            arcs[0, arc], arcs[3, arc] = numbers[0], frames - first_frame
            arcs[1, arc] = FINAL if fields == 1 else numbers[1]
            arcs[2, arc] = EPSILON if fields == 1 else numbers[fields - 1]
            arc += 1
        elif fields or weights:
            bad = line
        at += 1
    return arcs[:, :arc], costs[:, :arc], ids[:frames], np.array(unread, np.int64), bad


def _bad_line(text: bytearray, at: int) -> InputError:
    line = text[text.rfind(b"\n", 0, at) + 1 : text.find(b"\n", at)].strip()
    return InputError(
        f"{line[:80].decode(errors='replace')!r} is neither `from to word graph,acoustic,ids` nor "
        f"`state graph,acoustic,ids`. Words and ids are integers up to {_INT32_MAX:,}, and an empty line "
        "ends each lattice."
    )


def read_text(stream: Input) -> Stored:
    if read_line(stream).strip():
        raise InputError("this is not a lattice, whose key stands on a line of its own.")
    text, lines = _read_lines(stream)
    arcs, costs, ids, unread, bad = _parse(np.frombuffer(text, np.uint8), lines + 1)
    if bad:
        raise _bad_line(text, bad)
    if arcs.shape[1] > MAX_ARCS:
        raise too_large()
    for kind, arc, start, end in unread.reshape(-1, 4).tolist():
        try:
            costs[kind, arc] = float(text[start:end])
        except ValueError:
            raise _bad_line(text, start) from None
    source, target, word, frames = arcs
    frame_ids = None if (ids == FILLER_ID).all() else ids.copy()
    lattice = CompactLattice(source, target, word, costs[0], costs[1], frames, frame_ids)
    return Stored(lattice, int(source[0]) if len(source) else 0)


def format_text(lattice: CompactLattice, compact: bool = True, brief: bool = False) -> bytes:
    """Unless `compact`, no arc may have more than one frame."""
    lengths = lattice.frames.tolist()
    if lattice.frame_ids is None:
        ids = [(f"{FILLER_ID}_" * length)[:-1] for length in lengths]
    else:
        names, ends = list(map(str, lattice.frame_ids.tolist())), np.cumsum(lengths).tolist()
        ids = ["_".join(names[end - length : end]) for end, length in zip(ends, lengths, strict=True)]
    costs = np.array([lattice.graph_cost, lattice.acoustic_cost], np.float32 if brief else float)
    columns = (column.tolist() for column in (lattice.source, lattice.target, lattice.word, *costs))
    lines = []
    for source, target, word, graph, acoustic, arc_ids in zip(*columns, ids, strict=True):
        weight = f"\t{graph:g},{acoustic:g}" if brief else f"\t{graph:.9g},{acoustic:.9g}"
        labels = f"{word}" if compact else f"{arc_ids or 0}\t{word}"
        if brief and not (graph or acoustic or (compact and arc_ids)):
            weight = ""
        elif compact:
            weight += f",{arc_ids}"
        lines.append(f"{source}{weight}\n" if target == FINAL else f"{source}\t{target}\t{labels}{weight}\n")
    if brief:  # OpenFst prints a state's final weight after its arcs
        lines = [lines[arc] for arc in np.lexsort([lattice.target == FINAL, lattice.source]).tolist()]
    return "".join(["\n", *lines, "\n"]).encode()
