"""Reading references and hypotheses: Kaldi's `key text` lines, or sclite's `text (key)`."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.formats.conventions import conventions
from pyhwr.formats.keyed import by_key, keyed_lines, text_file_name
from pyhwr.scoring.errors import Mode, Pair, pair_lines

_Line = tuple[int, str, str]

_TRN_KEY = re.compile(r"\(([^\s()]+)(?: -?\d+)?\)\Z")  # CMU Sphinx adds a score
_ALTERNATIVES = re.compile(r"\{[^{}/]*/[^{}]*\}")
_PLAIN_WORD = re.compile(r"\W*[^\W\d_]+(?:['’][^\W\d_]+)*\W*")

log = logging.getLogger(__name__)


def _as_trn(lines: list[_Line], name: object) -> list[_Line] | None:
    """The lines by the keys at their ends, or None if these are remarks, such as `(laughs)`, and no keys."""
    texts = [
        (number, f"{first} {rest}".rstrip()) for number, first, rest in lines if not first.startswith(";;")
    ]
    matches = [_TRN_KEY.search(text) for _, text in texts]
    keys, firsts = [match[1] for match in matches if match], {first for _, first, _ in lines}
    starts_with_keys = len(firsts) == len(lines) and not any(map(_PLAIN_WORD.fullmatch, firsts))
    ends_with_keys = len(set(keys)) == len(texts) and not any(
        k.isdecimal() or _PLAIN_WORD.fullmatch(k) for k in keys
    )
    if 2 * len(set(keys)) <= len(texts) or (starts_with_keys and not ends_with_keys):
        return None
    found = []
    for (number, text), match in zip(texts, matches, strict=True):
        if match is None:
            raise InputError(
                f"{name}, line {number}: lacks the (key) that ends the other lines of this trn file."
            )
        if _ALTERNATIVES.search(text):
            raise InputError(
                f"{name}, line {number}: sclite's alternatives {{ a / b }} are not scored. Keep one."
            )
        found.append((number, match[1], text[: match.start()].strip()))
    return found


def read_transcripts(rspecifier: Path | str) -> dict[str, str]:
    name = text_file_name(rspecifier)
    lines = list(keyed_lines(name))
    if not conventions().text_is_bytes and (trn := _as_trn(lines, name)):
        return by_key(trn, name)
    if 2 * sum(len(key) > 1 and bool(_PLAIN_WORD.fullmatch(key)) for _, key, _ in lines) > len(lines):
        log.warning(
            "%s: its lines seem to have no keys. The first word of each, such as %r, is taken for one and is "
            "not scored. If so, number them: nl -ba -w1 FILE",
            *(name, lines[0][1][:40]),
        )
    return by_key(lines, name)


def pair_systems(
    references: Mapping[str, str], systems: Sequence[tuple[object, Mapping[str, str]]], mode: Mode
) -> list[dict[str, Pair]]:
    """For each system's name and hypotheses, the lines that are scored in all of them."""
    paired = [pair_lines(references, texts, mode, name) for name, texts in systems]
    keys = [key for key in references if all(key in pairs for pairs in paired)]
    return [{key: pairs[key] for key in keys} for pairs in paired]


def read_pairs(reference: str, hypotheses: Sequence[str], mode: Mode) -> tuple[list[dict[str, Pair]], int]:
    """`pair_systems` for files, and how many lines some system lacks."""
    references, texts = read_transcripts(reference), [(name, read_transcripts(name)) for name in hypotheses]
    systems = pair_systems(references, texts, mode)
    if not (systems[0] or conventions().empty_input_succeeds):
        raise InputError(f"{reference}: has no line to score. It is empty, or no hypothesis has its keys.")
    return systems, sum(any(key not in text for _, text in texts) for key in references)
