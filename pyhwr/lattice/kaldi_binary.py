"""Kaldi's binary lattices, which are OpenFst files, compact or state-level."""

import struct
from typing import BinaryIO

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.formats.streams import Input, read_exactly
from pyhwr.lattice.build import Stored, too_large
from pyhwr.lattice.lattice import EPSILON, FILLER_ID, FINAL, MAX_ARCS, MAX_FRAMES, CompactLattice

MAGIC = b"\xd6\xfd\xb2\x7e"
_COMPACT, _STATE_LEVEL = b"compactlattice44", b"lattice4"
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_EXPANDED_AND_MUTABLE = 3
# A compact lattice is a run of 32-bit fields. A weight is two costs, a count, and that many frame ids.
# A state is its final weight, an int64 count of its arcs, and the arcs: two labels, a weight, a target.
_MAX_FIELDS = MAX_FRAMES + 16 * MAX_ARCS
_COMPLETE, _INCOMPLETE, _TOO_LARGE = range(3)
_STATE_LEVEL_ARC = np.dtype([("id", "<i4"), ("word", "<i4"), ("costs", "<f4", 2), ("target", "<i4")])


def _signature(arc_type: bytes) -> bytes:
    return MAGIC + b"".join(struct.pack("<i", len(name)) + name for name in (b"vector", arc_type))


_COMPACT_SIGNATURE = _signature(_COMPACT)


def _read_name(stream: Input) -> bytes:
    return read_exactly(stream, min(int.from_bytes(read_exactly(stream, 4), "little"), 64))


def _read_header(stream: Input, ahead: bytes) -> tuple[bytes, tuple[int, ...]]:
    """The type of the arcs, and the fields of `_HEADER`."""
    if ahead.startswith(_COMPACT_SIGNATURE):
        header = read_exactly(stream, len(_COMPACT_SIGNATURE) + _HEADER.size)
        return _COMPACT, _HEADER.unpack_from(header, len(_COMPACT_SIGNATURE))
    if read_exactly(stream, 4) != MAGIC:
        raise InputError("this is not a lattice: it lacks OpenFst's header.")
    kind, arc_type = _read_name(stream), _read_name(stream)
    if kind != b"vector" or arc_type not in (_COMPACT, _STATE_LEVEL):
        found = (kind + b" FST of " + arc_type).decode(errors="replace")
        raise InputError(f"this is a {found!r}. A lattice is a vector FST of compactlattice44 or lattice4.")
    return arc_type, _HEADER.unpack(read_exactly(stream, _HEADER.size))


def read_binary(stream: Input, ahead: bytes) -> Stored:
    """`ahead` holds the stream's next bytes, as far as they are buffered."""
    arc_type, (_, flags, _, start, states, _) = _read_header(stream, ahead)
    if flags & 3:
        raise InputError("the FST holds symbol tables, which a Kaldi lattice does not.")
    if not 0 <= states <= MAX_ARCS:
        raise too_large()
    if not states:
        return Stored(CompactLattice.empty())
    arcs, sound = (_read_compact if arc_type == _COMPACT else _read_state_level)(stream, states)
    if not (sound and 0 <= start < states):
        raise InputError(
            f"a word id is negative, or the start or an arc leads outside the lattice's {states} states. "
            "It is damaged."
        )
    return Stored(arcs, start)


@deferred_kernel(lambda body, _: len(body) / 20)
def _scan(body: np.ndarray, progress: np.ndarray) -> int:
    """Walk the records of `body`, which may end early or run on past the lattice.

    `progress` lets a later call continue with a longer body. It holds the next field, the states that are
    left, the arcs that are left of the current state, the records so far, and the most that there may be.
    """
    at, states, arcs, records = int(progress[0]), int(progress[1]), int(progress[2]), int(progress[3])
    while states or arcs:
        count_at = at + (4 if arcs else 2)
        if count_at >= len(body):
            break
        end = count_at + int(body[count_at]) + (2 if arcs else 3)
        if body[count_at] < 0 or end > _MAX_FIELDS or records > progress[4]:
            return _TOO_LARGE
        if end > len(body):
            break
        if arcs:
            arcs -= 1
        else:
            states, arcs = states - 1, int(body[end - 2])
            if body[end - 1] or not 0 <= arcs <= MAX_ARCS:
                return _TOO_LARGE
        at, records = end, records + 1
    progress[0], progress[1], progress[2], progress[3] = at, states, arcs, records
    return _INCOMPLETE if states or arcs else _COMPLETE


def _are_fillers(ids: np.ndarray) -> bool:
    differences = 0
    for index in range(len(ids)):
        differences |= ids[index] ^ FILLER_ID
    return differences == 0


@deferred_kernel(lambda body, *_: len(body) / 4, calls=[_are_fillers])
def _unpack(body: np.ndarray, states: int, records: int) -> tuple:
    """The arrays of a CompactLattice, and whether its labels and targets are in range. Call `_scan` first."""
    costs = body.view(np.float32)
    source, target = np.empty(records, np.int32), np.empty(records, np.int32)
    word, frames = np.empty(records, np.int32), np.empty(records, np.int32)
    graph_cost, acoustic_cost, ids_at = np.empty(records), np.empty(records), np.empty(records, np.int64)
    at = arc = total = 0
    sound = fillers = True
    for state in range(states):
        for record in range(1 + int(body[at + 3 + int(body[at + 2])])):
            weight = at + (2 if record else 0)
            end = weight + 3 + int(body[weight + 2])
            at = end + (1 if record else 2)
            if record:
                target[arc], word[arc] = body[end], body[weight - 1]
                sound = sound and 0 <= target[arc] < states and word[arc] >= 0
            elif costs[weight] == np.inf:
                continue
            else:
                target[arc], word[arc] = FINAL, EPSILON
            source[arc], frames[arc], ids_at[arc] = state, body[weight + 2], weight + 3
            graph_cost[arc], acoustic_cost[arc] = costs[weight], costs[weight + 1]
            fillers = fillers and _are_fillers(body[weight + 3 : end])
            arc, total = arc + 1, total + end - weight - 3
    frame_ids, filled = np.empty(0 if fillers else total, np.int32), 0
    for each in range(0 if fillers else arc):
        given, wanted = body[ids_at[each] :], frame_ids[filled:]
        for index in range(frames[each]):
            wanted[index] = given[index]
        filled += int(frames[each])
    return (
        source[:arc],
        target[:arc],
        word[:arc],
        graph_cost[:arc],
        acoustic_cost[:arc],
        frames[:arc],
        frame_ids,
        sound,
    )


def _read_compact(stream: Input, states: int) -> tuple[CompactLattice, bool]:
    """Only the records show where a lattice ends, so bytes are looked at before they are consumed."""
    content, progress, outcome = bytearray(), np.array([0, states, 0, 0, states + MAX_ARCS]), _INCOMPLETE
    ahead = b""
    while outcome == _INCOMPLETE:
        stream.read(len(ahead))
        if not (ahead := stream.peek(1)):
            raise InputError(f"cut short: the lattice ends after {len(content):,} bytes. Copy it again.")
        content += ahead
        outcome = _scan(np.frombuffer(content, np.int32, len(content) // 4), progress)
    if outcome == _TOO_LARGE:
        raise too_large()
    fields, _, _, records, _ = progress.tolist()
    stream.read(len(ahead) - (len(content) - 4 * fields))
    *arrays, frame_ids, sound = _unpack(np.frombuffer(content, np.int32, fields), states, records)
    arrays.append(frame_ids if len(frame_ids) else None)
    return CompactLattice(*arrays), sound


@np.errstate(invalid="ignore")  # a signalling NaN is reported with the other bad costs
def _read_state_level(stream: Input, states: int) -> tuple[CompactLattice, bool]:
    records, counts, total = [], [], 0
    for _ in range(states):
        head = read_exactly(stream, 16)
        counts.append(int.from_bytes(head[8:], "little") + 1)
        if (total := total + counts[-1]) > MAX_ARCS:
            raise too_large()
        records += [bytes(8), head[:8], struct.pack("<i", FINAL), read_exactly(stream, 20 * counts[-1] - 20)]
    arcs = np.frombuffer(b"".join(records), _STATE_LEVEL_ARC)
    sound = (arcs["target"] < 0).sum() == states and arcs["target"].max() < states and arcs["word"].min() >= 0
    source = np.repeat(np.arange(states, dtype=np.int32), counts)
    graph_cost, acoustic_cost = arcs["costs"].T.astype(float, order="C")
    timed = arcs["id"] != 0
    target, word, frames = arcs["target"].copy(), arcs["word"].copy(), timed.astype(np.int32)
    return CompactLattice(source, target, word, graph_cost, acoustic_cost, frames, arcs["id"][timed]), bool(
        sound
    )


@deferred_kernel(lambda source, *arrays: 10 * len(source) + len(arrays[-1]) / 4)
def _pack(
    source: np.ndarray,
    target: np.ndarray,
    word: np.ndarray,
    graph_cost: np.ndarray,
    acoustic_cost: np.ndarray,
    frames: np.ndarray,
    frame_ids: np.ndarray,
) -> tuple[np.ndarray, int]:
    """The fields and the number of states, or -1 if a state is final twice or there are too many frames."""
    states, ids_at = 0, np.zeros(len(source) + 1, np.int64)
    for arc in range(len(source)):
        states = max(states, int(source[arc]) + 1, int(target[arc]) + 1)
        ids_at[arc + 1] = ids_at[arc] + frames[arc]
    if ids_at[-1] > MAX_FRAMES:
        return frames, -1
    body = np.full(5 * states + 6 * len(source) + ids_at[-1], FILLER_ID, np.int32)
    costs = body.view(np.float32)
    at = last = 0
    for state in range(states):
        first, final = last, -1
        while last < len(source) and source[last] == state:
            if target[last] == FINAL:
                if final >= 0:
                    return frames, -1
                final = last
            last += 1
        for record in range(first - 1, last):  # the state's own record, then its arcs
            is_state = record < first
            arc = final if is_state else record
            if not is_state:
                if arc == final:
                    continue
                body[at], body[at + 1], at = word[arc], word[arc], at + 2
            if arc < 0:
                costs[at], costs[at + 1], body[at + 2] = np.inf, np.inf, 0
            else:
                costs[at], costs[at + 1], body[at + 2] = graph_cost[arc], acoustic_cost[arc], frames[arc]
                given, wanted = frame_ids[ids_at[arc] : ids_at[arc + 1]], body[at + 3 :]
                for index in range(len(given)):
                    wanted[index] = given[index]
            at += 3 + int(body[at + 2])
            if is_state:
                body[at], body[at + 1], at = last - first - (final >= 0), 0, at + 2
            else:
                body[at], at = target[arc], at + 1
    return body[:at], states


def write_binary(stream: BinaryIO, lattice: CompactLattice) -> None:
    """Write arcs that are sorted by source and start at state 0."""
    frame_ids = lattice.frames[:0] if lattice.frame_ids is None else lattice.frame_ids
    costs = lattice.graph_cost, lattice.acoustic_cost
    body, states = _pack(lattice.source, lattice.target, lattice.word, *costs, lattice.frames, frame_ids)
    if states >= 0:
        stream.write(
            _COMPACT_SIGNATURE + _HEADER.pack(2, 0, _EXPANDED_AND_MUTABLE, min(states - 1, 0), states, 0)
        )
        stream.write(body.view(np.uint8).data)
    elif lattice.frames.sum() > MAX_FRAMES:
        raise too_large()
    else:
        write_binary(stream, lattice.with_end_state())


def write_state_level(stream: BinaryIO, lattice: CompactLattice) -> None:
    """Write the result of `one_frame_per_arc`."""
    final = lattice.target == FINAL
    arcs = np.zeros(len(final), _STATE_LEVEL_ARC)
    arcs["id"][lattice.frames > 0] = FILLER_ID if lattice.frame_ids is None else lattice.frame_ids
    arcs["word"], arcs["target"] = lattice.word, lattice.target
    arcs["costs"] = np.column_stack([lattice.graph_cost, lattice.acoustic_cost])
    heads = np.zeros(lattice.states, [("costs", "<f4", 2), ("count", "<i8")])
    heads["costs"], heads["count"] = np.inf, np.bincount(lattice.source[~final], minlength=len(heads))
    heads["costs"][lattice.source[final]] = arcs["costs"][final]
    places = np.repeat(5 * (np.cumsum(heads["count"]) - heads["count"]), 4)
    header = _HEADER.pack(2, 0, _EXPANDED_AND_MUTABLE, min(len(heads) - 1, 0), len(heads), 0)
    stream.write(_signature(_STATE_LEVEL) + header)
    stream.write(np.insert(arcs[~final].view("<i4"), places, heads.view("<i4")).tobytes())
