"""Kaldi's text lattices, compact or state-level."""

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.streams import Input, read_line
from pyhwr.lattice.build import Stored, too_large
from pyhwr.lattice.lattice import EPSILON, FILLER_ID, FINAL, MAX_ARCS, MAX_FRAMES, CompactLattice

_INT32_MAX = 2**31 - 1


def _number(field: bytes) -> int:
    if not (field.isdigit() and int(field) <= _INT32_MAX):
        raise ValueError
    return int(field)


def _parse_line(fields: list[bytes]) -> tuple[tuple[int, int, int], tuple[float, float], bytes]:
    """The source, target and word; the two costs; and the frame ids, still as `3_3_4`."""
    weight = fields.pop() if len(fields) == 2 or b"," in fields[-1] else b"0,0"
    graph, acoustic, *rest = weight.split(b",")
    (ids,) = rest or [b""]
    match fields:
        case [source]:
            arc = _number(source), FINAL, EPSILON
        case [source, target, word]:
            arc = _number(source), _number(target), _number(word)
        case [source, target, frame_id, word] if not rest:
            arc = _number(source), _number(target), _number(word)
            ids = frame_id if _number(frame_id) else b""
        case _:
            raise ValueError
    if ids.translate(None, b"0123456789_") or (ids and b"__" in b"_" + ids + b"_"):
        raise ValueError
    return arc, (float(graph), float(acoustic)), ids


def read_text(stream: Input) -> Stored:
    if read_line(stream).strip():
        raise InputError("this is not a lattice, whose key stands on a line of its own.")
    arcs, costs, ids = [], [], []
    frames = 0
    while fields := (line := read_line(stream)).split():
        try:
            arc, cost, arc_ids = _parse_line(fields)
        except ValueError:
            raise InputError(
                f"{line.strip()[:80].decode(errors='replace')!r} is neither "
                "`from to word graph,acoustic,ids` nor `state graph,acoustic,ids`. Words are integers, and "
                "an empty line ends each lattice."
            ) from None
        arcs.append((*arc, arc_ids.count(b"_") + bool(arc_ids)))
        costs.append(cost)
        ids.append(arc_ids)
        if len(arcs) > MAX_ARCS or (frames := frames + arcs[-1][3]) > MAX_FRAMES:
            raise too_large()
    source, target, word, lengths = np.array(arcs, np.int32).reshape(-1, 4).T.copy()
    graph_cost, acoustic_cost = np.array(costs).reshape(-1, 2).T.copy()
    lattice = CompactLattice(
        source, target, word, graph_cost, acoustic_cost, lengths, _parse_ids(ids, frames)
    )
    return Stored(lattice, arcs[0][0] if arcs else 0)


def _parse_ids(ids: list[bytes], frames: int) -> np.ndarray | None:
    text = b"_".join(filter(None, ids))
    if text == (b"%d_" % FILLER_ID * frames)[:-1]:
        return None
    numbers = np.fromstring(text, np.int64, sep="_")
    if numbers.max() > _INT32_MAX:
        raise InputError(f"a frame id is above {_INT32_MAX:,}.")
    return numbers.astype(np.int32)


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
