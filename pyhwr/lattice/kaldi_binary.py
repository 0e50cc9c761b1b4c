"""Kaldi's binary lattices, which are OpenFst files: read compact or state-level, written compact."""

import struct

import numpy as np

from pyhwr.errors import InputError
from pyhwr.formats.streams import Input, read_exactly
from pyhwr.lattice.build import Stored, too_large
from pyhwr.lattice.lattice import EPSILON, FILLER_ID, FINAL, MAX_ARCS, MAX_FRAMES, Lattice, ranges

MAGIC = b"\xd6\xfd\xb2\x7e"
_COMPACT, _STATE_LEVEL = b"compactlattice44", b"lattice4"
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_EXPANDED_AND_MUTABLE = 3
_NEGATIVE_TARGET = "an arc leads to a negative state. The lattice is damaged."
# A compact arc is these int32 fields, its frame ids, and its target. A state is the last three fields,
# its frame ids, and an int64 count of its arcs.
_INPUT, _OUTPUT, _GRAPH, _ACOUSTIC, _LENGTH = range(5)
_STATE_LEVEL_ARC = np.dtype([("id", "<i4"), ("word", "<i4"), ("costs", "<f4", 2), ("target", "<i4")])


def _read_name(stream: Input) -> bytes:
    return read_exactly(stream, min(int.from_bytes(read_exactly(stream, 4), "little"), 64))


@np.errstate(invalid="ignore")  # a signalling NaN is reported with the other bad costs
def read_binary(stream: Input) -> Stored:
    if read_exactly(stream, 4) != MAGIC:
        raise InputError("this is not a lattice: it lacks OpenFst's header.")
    kind, arc_type = _read_name(stream), _read_name(stream)
    if kind != b"vector" or arc_type not in (_COMPACT, _STATE_LEVEL):
        found = (kind + b" FST of " + arc_type).decode(errors="replace")
        raise InputError(f"this is a {found!r}. A lattice is a vector FST of compactlattice44 or lattice4.")
    _, flags, _, start, states, _ = _HEADER.unpack(read_exactly(stream, _HEADER.size))
    if flags & 3:
        raise InputError("the FST holds symbol tables, which a Kaldi lattice does not.")
    if not 0 <= states <= MAX_ARCS:
        raise too_large()
    if not states:
        return Stored(Lattice(*np.zeros((6, 0), np.int32)))
    arcs = (_read_compact if arc_type == _COMPACT else _read_state_level)(stream, states)
    if not (0 <= start < states and arcs.target.max(initial=0) < states):
        raise InputError(f"the start or an arc leads outside the lattice's {states} states. It is damaged.")
    if arcs.word.min(initial=0) < 0:
        raise InputError("a word id is negative. The lattice is damaged.")
    return Stored(arcs, start)


def _scan_compact(stream: Input, states: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A lattice's body as int32, where each record's length stands in it, and each state's count of arcs.

    Only walking the records shows where the body ends, so bytes are looked at before they are consumed.
    """
    content, consumed = bytearray(), 0

    def fetch(end: int) -> int:
        nonlocal consumed
        if end > 4 * MAX_FRAMES + 64 * MAX_ARCS or len(places) > 2 * MAX_ARCS:
            raise too_large()
        content[consumed:] = read_exactly(stream, end - consumed)
        consumed = end
        content.extend(stream.peek(1))
        return len(content)

    places: list[int] = []
    counts = []
    length_at, count_at = struct.Struct("<I").unpack_from, struct.Struct("<Q").unpack_from
    at = known = 0
    for _ in range(states):
        if at + 12 > known:
            known = fetch(at + 12)
        places.append(at + 8)
        at += 20 + 4 * length_at(content, at + 8)[0]
        if at > known:
            known = fetch(at)
        counts.append(count_at(content, at - 8)[0])
        if counts[-1] > MAX_ARCS:
            raise too_large()
        for _ in range(counts[-1]):
            if at + 20 > known:
                known = fetch(at + 20)
            places.append(at + 16)
            at += 24 + 4 * length_at(content, at + 16)[0]
    if at > known:
        fetch(at)
    stream.read(at - consumed)
    return np.frombuffer(content, "<i4", at // 4), np.array(places) // 4, np.array(counts)


def _read_compact(stream: Input, states: int) -> Lattice:
    body, places, counts = _scan_compact(stream, states)
    source = np.repeat(np.arange(states, dtype=np.int32), counts + 1)
    final = np.diff(source, prepend=-1) > 0  # a state's first record is its final weight
    costs = body.view("<f4")
    exists = ~final | (costs[places - _LENGTH + _GRAPH] != np.inf)
    source, final, places = source[exists], final[exists], places[exists]
    at, frames = places - _LENGTH, body[places]
    target = np.where(final, FINAL, body[places + frames + 1])
    if (target[~final] < 0).any():
        raise InputError(_NEGATIVE_TARGET)
    word = np.where(final, EPSILON, body[at + _OUTPUT])
    graph_cost, acoustic_cost = costs[at + _GRAPH].astype(float), costs[at + _ACOUSTIC].astype(float)
    # Marking the ids costs less than gathering them, and those of our own lattices are all fillers.
    bounds = np.column_stack([places + 1, places + 1 + frames]).ravel()
    runs = np.diff(bounds, prepend=0, append=len(body))
    is_id = np.repeat(np.arange(len(runs)) % 2 == 1, runs)
    frame_ids = body[is_id] if (is_id & (body != FILLER_ID)).any() else None
    return Lattice(source, target, word, graph_cost, acoustic_cost, frames, frame_ids)


def _read_state_level(stream: Input, states: int) -> Lattice:
    records, counts, total = [], [], 0
    for _ in range(states):
        head = read_exactly(stream, 16)
        counts.append(int.from_bytes(head[8:], "little") + 1)
        if (total := total + counts[-1]) > MAX_ARCS:
            raise too_large()
        records += [bytes(8), head[:8], struct.pack("<i", FINAL), read_exactly(stream, 20 * counts[-1] - 20)]
    arcs = np.frombuffer(b"".join(records), _STATE_LEVEL_ARC)
    if (arcs["target"] < 0).sum() != states:
        raise InputError(_NEGATIVE_TARGET)
    source = np.repeat(np.arange(states, dtype=np.int32), counts)
    graph_cost, acoustic_cost = arcs["costs"].T.astype(float, order="C")
    timed = arcs["id"] != 0
    target, word, frames = arcs["target"].copy(), arcs["word"].copy(), timed.astype(np.int32)
    return Lattice(source, target, word, graph_cost, acoustic_cost, frames, arcs["id"][timed])


def format_binary(lattice: Lattice) -> list[bytes | memoryview]:
    states, final = lattice.states, lattice.target == FINAL
    counts = np.bincount(lattice.source[~final], minlength=states)
    # Each state has a record, which is its final arc if it has one, and then a record for each other arc.
    state_record = np.arange(states) + np.cumsum(counts) - counts
    record = np.where(final, state_record[lattice.source], np.cumsum(~final) + lattice.source)
    sizes = np.full(states + counts.sum(), 5)
    sizes[record] += lattice.frames + ~final
    ends = np.cumsum(sizes)
    body = np.full(ends[-1], FILLER_ID, "<i4")
    costs = body.view("<f4")

    at = (ends - sizes)[state_record]
    costs[at], costs[at + 1], body[at + 2] = np.inf, np.inf, 0
    body[ends[state_record] - 2], body[ends[state_record] - 1] = counts, 0
    at = (ends - sizes)[record] - np.where(final, _GRAPH, 0)
    body[at[~final] + _INPUT] = body[at[~final] + _OUTPUT] = lattice.word[~final]
    costs[at + _GRAPH], costs[at + _ACOUSTIC] = lattice.graph_cost, lattice.acoustic_cost
    body[at + _LENGTH] = lattice.frames
    body[ends[record[~final]] - 1] = lattice.target[~final]
    if lattice.frame_ids is not None:
        body[ranges(at + _LENGTH + 1, lattice.frames)] = lattice.frame_ids

    names = b"".join(struct.pack("<i", len(name)) + name for name in (b"vector", _COMPACT))
    return [
        MAGIC + names + _HEADER.pack(2, 0, _EXPANDED_AND_MUTABLE, 0, states, 0),
        body.view(np.uint8).data,
    ]
