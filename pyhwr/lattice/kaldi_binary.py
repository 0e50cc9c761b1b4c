"""Kaldi's binary lattices, which are OpenFst files, compact or state-level."""

import struct
from typing import BinaryIO

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.formats.keyed import MAX_KEY_BYTES
from pyhwr.formats.streams import Input, read_exactly
from pyhwr.lattice.build import Stored, form_of, too_large
from pyhwr.lattice.lattice import EPSILON, FILLER_ID, FINAL, MAX_ARCS, MAX_FRAMES, CompactLattice

MAGIC = b"\xd6\xfd\xb2\x7e"
_COMPACT, _STATE_LEVEL = b"compactlattice44", b"lattice4"
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_HEADER_BYTES, _EXPANDED_AND_MUTABLE = _HEADER.size, 3
_SPACE, _DELETE = b" \x7f"
# A compact lattice is a run of 32-bit fields. A weight is two costs, a count, and that many frame ids.
# A state is its final weight, an int64 count of its arcs, and the arcs: two labels, a weight, a target.
_MAX_FIELDS = MAX_FRAMES + 16 * MAX_ARCS
_COMPLETE, _INCOMPLETE, _TOO_LARGE = range(3)
_STATE_LEVEL_ARC = np.dtype([("id", "<i4"), ("word", "<i4"), ("costs", "<f4", 2), ("target", "<i4")])


def _signature(arc_type: bytes) -> bytes:
    return MAGIC + b"".join(struct.pack("<i", len(name)) + name for name in (b"vector", arc_type))


_COMPACT_SIGNATURE = _signature(_COMPACT)
_AFTER_KEY = b" " + _COMPACT_SIGNATURE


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


def _walk(body: np.ndarray, progress: np.ndarray) -> int:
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


_scan = deferred_kernel(lambda body, _: len(body) / 20)(_walk)


def _are_fillers(ids: np.ndarray) -> bool:
    differences = 0
    for index in range(len(ids)):
        differences |= ids[index] ^ FILLER_ID
    return differences == 0


def _fill(
    body: np.ndarray, states: int, whole: np.ndarray, costs: np.ndarray, ids: np.ndarray, first: int
) -> tuple[int, int, bool]:
    """Put the arcs of a walked body into the columns from `first` on, and any frame ids that are no fillers.

    The rows of `whole` are source, target, word, frames, and scratch space. Returns the end of the columns,
    the number of ids, and whether the labels and targets are in range.
    """
    floats = body.view(np.float32)
    at, arc, filled = 0, first, 0
    sound = fillers = True
    for state in range(states):
        for record in range(1 + int(body[at + 3 + int(body[at + 2])])):
            weight = at + (2 if record else 0)
            end = weight + 3 + int(body[weight + 2])
            at = end + (1 if record else 2)
            if record:
                whole[1, arc], whole[2, arc] = body[end], body[weight - 1]
                sound = sound and 0 <= body[end] < states and body[weight - 1] >= 0
            elif floats[weight] == np.inf:
                continue
            else:
                whole[1, arc], whole[2, arc] = FINAL, EPSILON
            whole[0, arc], whole[3, arc], whole[4, arc] = state, body[weight + 2], weight + 3
            costs[0, arc], costs[1, arc] = floats[weight], floats[weight + 1]
            fillers = fillers and _are_fillers(body[weight + 3 : end])
            arc += 1
    for each in range(first, first if fillers else arc):
        given, wanted = body[whole[4, each] :], ids[filled:]
        for index in range(whole[3, each]):
            wanted[index] = given[index]
        filled += int(whole[3, each])
    return arc, filled, sound


_unpack = deferred_kernel(lambda body, *_: len(body) / 4, calls=[_are_fillers])(_fill)


@deferred_kernel(lambda data, *_: len(data) / 10, calls=[_walk, _are_fillers, _fill, form_of])
def _unpack_entries(
    data: np.ndarray, signature: np.ndarray, whole: np.ndarray, costs: np.ndarray, ids: np.ndarray
) -> np.ndarray:
    """Read entries until one is cut short or out of the ordinary.

    Each gets a row: the end of its key, its own end, the ends of its arcs and ids, its start and its form.
    """
    rows, progress = np.empty((len(data) // _HEADER_BYTES + 1, 6), np.int64), np.empty(5, np.int64)
    count = at = arc = filled = 0
    while True:
        key_end = at
        while key_end < min(len(data), at + MAX_KEY_BYTES) and _SPACE < data[key_end] < _DELETE:
            key_end += 1
        body_at = key_end + len(signature) + _HEADER_BYTES
        usual = at < key_end and body_at <= len(data)
        for index in range(len(signature) if usual else 0):
            usual = usual and data[key_end + index] == signature[index]
        if not usual:
            break
        header = data[body_at - _HEADER_BYTES : body_at].view(np.int64)
        start, states = int(header[2]), int(header[3])
        if header[0] >> 32 & 3 or not 0 <= start < states <= MAX_ARCS:
            break
        body = data[body_at : len(data) - (len(data) - body_at) % 4].view(np.int32)
        progress[0], progress[1], progress[2], progress[3], progress[4] = 0, states, 0, 0, states + MAX_ARCS
        if _walk(body, progress) != _COMPLETE:
            break
        end, added, sound = _fill(body, states, whole, costs, ids[filled:], arc)
        if not sound:
            break
        form = form_of(whole[0, arc:end], whole[1, arc:end], costs[0, arc:end], costs[1, arc:end])
        at, arc, filled = body_at + 4 * int(progress[0]), end, filled + added
        rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = key_end, at, arc, filled
        rows[count, 4], rows[count, 5], count = start, form, count + 1
    return rows[:count]


def _room(records: int, fields: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return np.empty((5, records), np.int32), np.empty((2, records)), np.empty(fields, np.int32)


def read_buffered(stream: Input) -> list[tuple[str, Stored]]:
    """The compact lattices that lie whole in the stream's buffer. One call for many is far quicker."""
    ahead = stream.peek(1)
    if _AFTER_KEY not in ahead[: MAX_KEY_BYTES + len(_AFTER_KEY)]:
        return []
    whole, costs, ids = room = _room(len(ahead) // 20, len(ahead) // 4)
    rows = _unpack_entries(np.frombuffer(ahead, np.uint8), np.frombuffer(_AFTER_KEY, np.uint8), *room)
    (source, target, word, frames, _), (graph_cost, acoustic_cost) = whole, costs
    entries, at, first, first_id = [], 0, 0, 0
    for key_end, end, last, last_id, start, form in rows.tolist():
        span, own_ids = slice(first, last), ids[first_id:last_id] if last_id > first_id else None
        arcs = CompactLattice(
            source[span],
            target[span],
            word[span],
            graph_cost[span],
            acoustic_cost[span],
            frames[span],
            own_ids,
        )
        entries.append((ahead[at:key_end].decode(), Stored(arcs, start, form)))
        at, first, first_id = end, last, last_id
    stream.read(at)
    return entries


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
    whole, costs, ids = room = _room(records, fields)
    count, filled, sound = _unpack(np.frombuffer(content, np.int32, fields), states, *room, 0)
    (source, target, word, frames, _), (graph_cost, acoustic_cost) = whole[:, :count], costs[:, :count]
    frame_ids = ids[:filled] if filled else None
    return CompactLattice(source, target, word, graph_cost, acoustic_cost, frames, frame_ids), sound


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
        stream.write(body.data.cast("B"))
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
