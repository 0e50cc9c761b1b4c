"""Kaldi's language folder for character HMMs: the symbols, the topology, the lexicon and the phone sets.

Character c is phone c + 1. The gap between words is Kaldi's silence.
"""

import struct
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from pyhwr.base.files import atomic_write, write_text
from pyhwr.hmm.htk_dictionary import model_name
from pyhwr.hmm.topology import SPACE, Topology
from pyhwr.lm.ngram import BEGIN, END, UNKNOWN
from pyhwr.lm.tokens import Spelling, spelling

GARBAGE = "\ufffd"  # the character that spells the unknown word

# The lexicon's states: at the start or after a token glued to the right; after any other token; after a gap;
# and as the second, once the language model has backed off. Gaps come before back-offs, so paths are unique.
_FREE, _TIGHT, _SPACED, _BACKED_OFF = range(4)
_RESERVED = frozenset({"<eps>", "#0", BEGIN, END, UNKNOWN})
_FST_HEADER = b"\xd6\xfd\xb2\x7e\6\0\0\0vector\x08\0\0\0standard"
_SORTED_BY_OUTPUT = 0x40000003  # OpenFst's properties: also expanded and mutable


def format_topology(topology: Topology) -> str:
    lines = ["<Topology>"]
    for phone, (first, stop) in enumerate(pairwise(topology.first_state), 1):
        lines.append(f"<TopologyEntry>\n<ForPhones>\n{phone}\n</ForPhones>")
        lines += [
            f"<State> {n} <PdfClass> {n} "
            f"<Transition> {n} {loop:.9g} <Transition> {n + 1} {1 - loop:.9g} </State>"
            for n, loop in enumerate(topology.loop_prob[first:stop])
        ]
        lines.append(f"<State> {stop - first} </State>\n</TopologyEntry>")
    return "\n".join([*lines, "</Topology>\n"])


def _spelling(word: str) -> Spelling:
    return spelling(GARBAGE if word == UNKNOWN else word)


class _Lexicon:
    """Kaldi's L: phones in and words out, with a gap where `detokenize` would type one."""

    def __init__(self, topology: Topology, words: Sequence[str], penalty: float, disambiguated: bool) -> None:
        self._arcs: list[list[tuple[int, int, float, int]]] = [[] for _ in range(4 if disambiguated else 3)]
        backoff, spellings = len(topology.characters) + 1, [_spelling(word) for word in words]
        texts = Counter(text for text, _, _ in spellings)
        prefixes = {text[:length] for text in texts for length in range(len(text))}
        seen: Counter[str] = Counter()
        self._finals = [_FREE, _TIGHT, _BACKED_OFF] if disambiguated else [_FREE, _TIGHT]
        for word, (text, glued_left, glued_right) in enumerate(spellings, 1):
            phones = [topology.index[character] + 1 for character in text]
            if disambiguated and (texts[text] > 1 or text in prefixes):
                seen[text] += 1
                phones.append(backoff + seen[text])
            sources = self._finals if glued_left else [_FREE, _SPACED]
            self._add(sources, _FREE if glued_right else _TIGHT, phones, word, penalty)
        if SPACE in topology.index:
            self._add([_TIGHT], _SPACED, [topology.index[SPACE] + 1])
        if disambiguated:
            for sources, target in (
                ([_FREE], _FREE),
                ([_TIGHT, _BACKED_OFF], _BACKED_OFF),
                ([_SPACED], _SPACED),
            ):
                self._add(sources, target, [backoff], len(words) + 1)
        self.disambiguators = range(backoff, backoff + 1 + max(seen.values(), default=1))

    def _add(
        self, sources: list[int], target: int, phones: list[int], word: int = 0, cost: float = 0
    ) -> None:
        for phone in reversed(phones[1:]):
            self._arcs.append([(phone, 0, 0, target)])
            target = len(self._arcs) - 1
        for source in sources:
            self._arcs[source].append((phones[0], word, cost, target))

    def write(self, path: Path) -> None:
        with atomic_write(path) as stream:
            stream.write(_FST_HEADER + struct.pack("<iiQqqq", 2, 0, _SORTED_BY_OUTPUT, 0, len(self._arcs), 0))
            for state, arcs in enumerate(self._arcs):
                stream.write(struct.pack("<fq", 0 if state in self._finals else np.inf, len(arcs)))
                stream.writelines(struct.pack("<iifi", *arc) for arc in sorted(arcs, key=lambda arc: arc[1]))


def writable_words(topology: Topology, tokens: Sequence[str]) -> list[str]:
    """The distinct tokens that the model's characters can spell, sorted."""
    alphabet = set(topology.characters)
    return sorted(
        t for t in set(tokens) - _RESERVED if (text := spelling(t).text) and alphabet.issuperset(text)
    )


def word_symbols(words: Sequence[str]) -> list[str]:
    return ["<eps>", *words, "#0", BEGIN, END]


def _write_rows(path: Path, rows: Iterable[Sequence[object]]) -> None:
    write_text(path, "".join(" ".join(map(str, row)) + "\n" for row in rows))


def _write_phone_sets(folder: Path, phones: Sequence[str], marks: Sequence[str]) -> None:
    """Each list by name, by number and, if it is a plain set, between colons."""
    number = {phone: index for index, phone in enumerate([*phones, *marks], 1)}
    gap = [phone for phone in phones if phone == model_name(SPACE)]
    silence = gap + [phone for phone in phones if phone == model_name(GARBAGE)]
    sets = {
        "silence": silence,
        "context_indep": silence,
        "optional_silence": gap,
        "nonsilence": [phone for phone in phones if phone not in silence],
        "disambig": marks,
    }
    tables = {name: [[phone] for phone in members] for name, members in sets.items()}
    tables["sets"], tables["extra_questions"] = [[phone] for phone in phones], []
    tables["roots"] = [["not-shared", "split", phone] for phone in phones]
    for name, rows in tables.items():
        _write_rows(folder / f"{name}.txt", rows)
        _write_rows(folder / f"{name}.int", ([number.get(cell, cell) for cell in row] for row in rows))
    for name, members in sets.items():
        write_text(folder / f"{name}.csl", ":".join(str(number[phone]) for phone in members) + "\n")


def write_lang(folder: Path, topology: Topology, words: Sequence[str], word_penalty: float = 0) -> None:
    """All but G.fst. The `words`, from `writable_words`, get the ids from 1. `<unk>` needs `GARBAGE`."""
    lexicon = _Lexicon(topology, words, word_penalty, disambiguated=True)
    lexicon.write(folder / "L_disambig.fst")
    _Lexicon(topology, words, 0, disambiguated=False).write(folder / "L.fst")
    phones = [model_name(character) for character in topology.characters]
    marks = [f"#{number}" for number in range(len(lexicon.disambiguators))]
    for name, symbols in (("phones.txt", ["<eps>", *phones, *marks]), ("words.txt", word_symbols(words))):
        _write_rows(folder / name, ((symbol, number) for number, symbol in enumerate(symbols)))
    write_text(folder / "topo", format_topology(topology))
    _write_phone_sets(folder / "phones", phones, marks)

    # For lattice-align-words-lexicon, to which a gap is the word 0.
    spellings = [SPACE if SPACE in topology.index else "", *(_spelling(word).text for word in words)]
    rows = ([n, n, *(topology.index[c] + 1 for c in text)] for n, text in enumerate(spellings) if text)
    _write_rows(folder / "phones/align_lexicon.int", rows)
    if UNKNOWN in words:
        _write_rows(folder / "oov.txt", [[UNKNOWN]])
        _write_rows(folder / "oov.int", [[words.index(UNKNOWN) + 1]])
