"""Every point in which a command under Kaldi's name behaves otherwise than `pyhwr NAME`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Conventions(NamedTuple):
    """The defaults are pyhwr's. `KALDI` turns each of them on."""

    program: str = ""  # the name of Kaldi's program
    text_is_bytes: bool = False  # keys and words are neither recoded nor composed, and trn is not read
    empty_input_succeeds: bool = False
    single_precision: bool = False  # doubles become float32, and text has 7 digits, or 6 in lattices
    counts_are_tables: bool = False  # feat-to-len and its like write binary for ark:
    ignores_lattice_settings: bool = False  # scales are 1 unless given, and a frame is 10 ms
    skips_bad_lattices: bool = False
    keeps_lattice_form: bool = False  # states keep their numbers, and a lattice with no path is passed on
    transcripts_hold_ids: bool = False  # even with a symbol table, whose words then go to the log
    nbest_lists_paths: bool = False  # not word sequences, and each in Kaldi's shape
    confidences_from_mbr: bool = False  # a CTM has the confusion network's words, with two decimals
    kaldi_scores: bool = False  # its ties between kinds of error, its bootstrap, and only its lines


KALDI = Conventions("", *[True] * (len(Conventions._fields) - 1))
_SUCCEED_WITH_EMPTY_INPUT = {
    *("add-deltas", "compute-wer", "feat-to-dim", "gmm-compute-likes", "lattice-oracle", "select-feats")
}
# These tune Kaldi's own search and determinization, and mean nothing to ours.
_DECODER_TUNING = (
    r"--(beam-delta|hash-ratio|prune-interval|delta|max-mem|memory-pool-\w+-block-size|minimize"
    r"|determinize-lattice|(phone|word)-determinize)(=.*)?"
)
_WITHOUT_EFFECT = {
    "gmm-latgen-faster": _DECODER_TUNING,
    "latgen-faster-mapped": _DECODER_TUNING,
    "lattice-1best": r"--word-ins-penalty=-[\d.]+(e[-+]?\d+)?",  # Kaldi's program adds only a positive one
}
_current = ContextVar("conventions", default=Conventions())  # noqa: B039


def conventions() -> Conventions:
    """Those of the running command."""
    return _current.get()


@contextmanager
def following_kaldi(program: str | None) -> Iterator[None]:
    """Follow Kaldi's `program` within the block, or pyhwr's own conventions if that is None."""
    kaldi = KALDI._replace(program=program or "", empty_input_succeeds=program in _SUCCEED_WITH_EMPTY_INPUT)
    token = _current.set(kaldi if program else Conventions())
    try:
        yield
    finally:
        _current.reset(token)


def from_kaldis_arguments(arguments: list[str]) -> tuple[list[str], bool]:
    """The arguments of Kaldi's program as the command takes them, and whether to print them first.

    `_` in a name becomes `-`. Options with an empty value or without effect go.
    """
    program = conventions().program
    idle = _WITHOUT_EFFECT.get(program, "")
    if program == "copy-vector" and not any(
        re.match(r"[a-z,]*(ark|scp)[a-z,]*:", word) for word in arguments
    ):
        idle = "--scale=.*"  # Kaldi's program scales only the vectors of a table
    kept, printing = [], True
    for argument in arguments:
        name, equals, value = argument.partition("=")
        name = name.lower().replace("_", "-")
        if not name.startswith("--"):
            kept.append(argument)
        elif name == "--print-args":
            printing = value.lower() not in ("false", "f", "0")
        elif name != "--verbose" and (value or not equals) and not re.fullmatch(idle, name + equals + value):
            kept.append(name + equals + value)
    return kept, printing
