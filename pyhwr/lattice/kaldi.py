"""Kaldi's lattices: text and OpenFst binary, read in the compact and the state-level form."""

import struct
from typing import BinaryIO

import numpy as np

from pyhwr.errors import InputError
from pyhwr.formats.streams import Input, read_exactly, read_line
from pyhwr.formats.tables import Codec
from pyhwr.lattice.build import put_in_order
from pyhwr.lattice.lattice import EPSILON, FINAL, MAX_ARCS, MAX_FRAMES, Lattice, ranges

FILLER_ID = 1  # stands for every frame of a lattice that knows only the lengths of its arcs
_MAGIC = b"\xd6\xfd\xb2\x7e"
_COMPACT, _STATE_LEVEL = b"compactlattice44", b"lattice4"
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_EXPANDED_AND_MUTABLE = 3
_INT32_MAX = 2**31 - 1
# A compact arc is these int32 fields, its frame ids, and its target. A state is the last three fields,
# its frame ids, and an int64 count of its arcs.
_INPUT, _OUTPUT, _GRAPH, _ACOUSTIC, _LENGTH = range(5)
_STATE_LEVEL_ARC = np.dtype([("id", "<i4"), ("word", "<i4"), ("costs", "<f4", 2), ("target", "<i4")])


def _too_large() -> InputError:
    return InputError(
        f"the lattice is damaged, or past the limit of {MAX_ARCS:,} arcs or {MAX_FRAMES:,} frames."
    )


def _checked(arcs: Lattice, start: int) -> Lattice:
    if len(arcs.word) and min(arcs.word.min(), start) < 0:
        raise InputError("a word id or the start state is negative.")
    return put_in_order(arcs, start)


def _frame_ids(content: bytes) -> np.ndarray | None:
    ids = np.frombuffer(content, "<i4")
    return None if (ids == FILLER_ID).all() else ids


def _read_name(stream: Input) -> bytes:
    return read_exactly(stream, min(int.from_bytes(read_exactly(stream, 4), "little"), 64))


def _read_binary(stream: Input) -> Lattice:
    if read_exactly(stream, 4) != _MAGIC:
        raise InputError("this is not a lattice: it lacks OpenFst's header.")
    kind, arc_type = _read_name(stream), _read_name(stream)
    if kind != b"vector" or arc_type not in (_COMPACT, _STATE_LEVEL):
        found = (kind + b" FST of " + arc_type).decode(errors="replace")
        raise InputError(f"this is a {found!r}. A lattice is a vector FST of compactlattice44 or lattice4.")
    _, flags, _, start, states, _ = _HEADER.unpack(read_exactly(stream, _HEADER.size))
    if flags & 3:
        raise InputError("the FST holds symbol tables, which a Kaldi lattice does not.")
    if not 0 <= states <= MAX_ARCS:
        raise _too_large()
    if not states:
        raise InputError("the lattice is empty.")
    arcs = (_read_compact if arc_type == _COMPACT else _read_state_level)(stream, states)
    if not (0 <= start < states and arcs.target.max(initial=0) < states):
        raise InputError(f"the start or an arc leads outside the lattice's {states} states. It is damaged.")
    return _checked(arcs, start)


def _read_compact(stream: Input, states: int) -> Lattice:
    heads: list[bytes] = []
    ids: list[bytes] = []
    targets: list[bytes] = []
    counts = []
    no_words, no_weight = bytes(8), struct.pack("<ff", np.inf, np.inf)
    final_target = struct.pack("<i", FINAL)
    budget = 4 * MAX_FRAMES

    def read_ids(head: bytes, extra: int) -> bytes:
        """Reads the ids that `head` announces, and returns the `extra` bytes after them."""
        nonlocal budget
        size = 4 * int.from_bytes(head[-4:], "little")
        budget -= size
        if budget < 0:
            raise _too_large()
        body = read_exactly(stream, size + extra)
        heads.append(head)
        ids.append(body[:size])
        return body[size:]

    for _ in range(states):
        head = read_exactly(stream, 12)
        count = int.from_bytes(read_ids(no_words + head, 8), "little")
        if is_final := head[:8] != no_weight:
            targets.append(final_target)
        else:
            del heads[-1], ids[-1]
        if len(heads) + count > MAX_ARCS:
            raise _too_large()
        counts.append(count + is_final)
        for _ in range(count):
            targets.append(read_ids(read_exactly(stream, 20), 4))
            if targets[-1][3] > 127:
                raise InputError("an arc leads to a negative state. The lattice is damaged.")
    fields = np.frombuffer(b"".join(heads), "<i4").reshape(-1, 5).T.copy()
    with np.errstate(invalid="ignore"):  # a signalling NaN is reported with the other bad costs
        graph_cost, acoustic_cost = fields[[_GRAPH, _ACOUSTIC]].view("<f4").astype(float)
    source = np.repeat(np.arange(states, dtype=np.int32), counts)
    target = np.frombuffer(b"".join(targets), "<i4").copy()
    frame_ids = _frame_ids(b"".join(ids))
    return Lattice(source, target, fields[_OUTPUT], graph_cost, acoustic_cost, fields[_LENGTH], frame_ids)


def _read_state_level(stream: Input, states: int) -> Lattice:
    records, counts, total = [], [], 0
    for _ in range(states):
        head = read_exactly(stream, 16)
        counts.append(int.from_bytes(head[8:], "little") + 1)
        if (total := total + counts[-1]) > MAX_ARCS:
            raise _too_large()
        records += [bytes(8), head[:8], struct.pack("<i", FINAL), read_exactly(stream, 20 * counts[-1] - 20)]
    arcs = np.frombuffer(b"".join(records), _STATE_LEVEL_ARC)
    if (arcs["target"] < 0).sum() != states:
        raise InputError("an arc leads to a negative state. The lattice is damaged.")
    source = np.repeat(np.arange(states, dtype=np.int32), counts)
    with np.errstate(invalid="ignore"):
        graph_cost, acoustic_cost = arcs["costs"].T.astype(float, order="C")
    timed = arcs["id"] != 0
    target, word, frames = arcs["target"].copy(), arcs["word"].copy(), timed.astype(np.int32)
    return Lattice(source, target, word, graph_cost, acoustic_cost, frames, arcs["id"][timed])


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


def _read_text(stream: Input) -> Lattice:
    if read_line(stream).strip():
        raise InputError("this is not a lattice, whose key stands on a line of its own.")
    arcs, costs, ids = [], [], []
    frames = 0
    while fields := (line := read_line(stream)).split():
        try:
            arc, cost, arc_ids = _parse_line(fields)
        except ValueError:
            raise InputError(
                f"{line.strip()[:80].decode(errors='replace')!r} is neither `from to word-id graph,acoustic,ids` "
                "nor `state graph,acoustic,ids`. Words are integers, and an empty line ends each lattice."
            ) from None
        arcs.append((*arc, arc_ids.count(b"_") + bool(arc_ids)))
        costs.append(cost)
        ids.append(arc_ids)
        if len(arcs) > MAX_ARCS or (frames := frames + arcs[-1][3]) > MAX_FRAMES:
            raise _too_large()
    if not arcs:
        raise InputError("the lattice is empty.")
    source, target, word, lengths = np.array(arcs, np.int32).T.copy()
    graph_cost, acoustic_cost = np.array(costs).T.copy()
    lattice = Lattice(source, target, word, graph_cost, acoustic_cost, lengths, _parse_ids(ids, frames))
    return _checked(lattice, int(source[0]))


def _parse_ids(ids: list[bytes], frames: int) -> np.ndarray | None:
    text = b"_".join(filter(None, ids))
    if text == (b"%d_" % FILLER_ID * frames)[:-1]:
        return None
    numbers = np.fromstring(text, np.int64, sep="_")
    if numbers.max() > _INT32_MAX:
        raise InputError(f"a frame id is above {_INT32_MAX:,}.")
    return numbers.astype(np.int32)


def _read(stream: Input) -> Lattice:
    first = stream.peek(1)[:1]
    if first == b"\0":
        raise InputError("this is a matrix or a vector, not a lattice.")
    return _read_binary(stream) if first == _MAGIC[:1] else _read_text(stream)


def _binary(lattice: Lattice) -> list[bytes | memoryview]:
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
        _MAGIC + names + _HEADER.pack(2, 0, _EXPANDED_AND_MUTABLE, 0, states, 0),
        body.view(np.uint8).data,
    ]


def _text(lattice: Lattice) -> bytes:
    lengths = lattice.frames.tolist()
    if lattice.frame_ids is None:
        ids = [(f"{FILLER_ID}_" * length)[:-1] for length in lengths]
    else:
        names, ends = list(map(str, lattice.frame_ids.tolist())), np.cumsum(lengths).tolist()
        ids = ["_".join(names[end - length : end]) for end, length in zip(ends, lengths, strict=True)]
    columns = lattice.source, lattice.target, lattice.word, lattice.graph_cost, lattice.acoustic_cost
    lines = [
        (f"{source}" if target == FINAL else f"{source}\t{target}\t{word}")
        + f"\t{graph:.9g},{acoustic:.9g},{arc_ids}\n"
        for source, target, word, graph, acoustic, arc_ids in zip(
            *(c.tolist() for c in columns), ids, strict=True
        )
    ]
    return "".join(["\n", *lines, "\n"]).encode()


def _write(stream: BinaryIO, lattice: Lattice, binary: bool) -> None:
    if not len(lattice.source):
        raise InputError("the lattice is empty.")
    if lattice.frames.sum() > MAX_FRAMES:
        raise _too_large()
    if (np.diff(lattice.source[lattice.target == FINAL]) == 0).any():  # a state has one final weight here
        lattice = lattice.with_end_state()
    for part in _binary(lattice) if binary else [_text(lattice)]:
        stream.write(part)


LATTICE = Codec("lattice", _read, _write)
