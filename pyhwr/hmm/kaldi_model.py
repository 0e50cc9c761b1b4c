"""A Gaussian system as Kaldi's files: its model, its tree, and the lexicon of a language folder.

Character c is phone c + 1, and each state is the pdf of the same number.
"""

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write, write_text
from pyhwr.formats.decimals import format_rows
from pyhwr.formats.keyed import write_symbols
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.htk_dictionary import model_name
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import SPACE, Topology
from pyhwr.lm.ngram import BEGIN, END, UNKNOWN
from pyhwr.lm.tokens import spelling

# The lexicon's states: at the start or after a token glued to the right; after any other token; after a gap;
# and as the second, once the language model has backed off. Gaps come before back-offs, so paths are unique.
_FREE, _TIGHT, _SPACED, _BACKED_OFF = range(4)
_RESERVED = frozenset({"<eps>", "#0", BEGIN, END, UNKNOWN})
_FST_HEADER = b"\xd6\xfd\xb2\x7e\6\0\0\0vector\x08\0\0\0standard"
_SORTED_BY_OUTPUT = 0x40000003  # OpenFst's properties: also expanded and mutable


def _bracketed(values: np.ndarray) -> str:
    rows = format_rows(np.atleast_2d(values).astype(np.float32)).decode()
    return f"[{rows if values.ndim == 2 else rows[2:]}]\n"


def _format_topology(topology: Topology) -> str:
    lines = ["<Topology>"]
    for phone, (first, stop) in enumerate(pairwise(topology.first_state), 1):
        lines.append(f"<TopologyEntry>\n<ForPhones> {phone} </ForPhones>")
        lines += [
            f"<State> {n} <PdfClass> {n} "
            f"<Transition> {n} {loop:.9g} <Transition> {n + 1} {1 - loop:.9g} </State>"
            for n, loop in enumerate(topology.loop_prob[first:stop])
        ]
        lines.append(f"<State> {stop - first} </State>\n</TopologyEntry>")
    return "\n".join([*lines, "</Topology>\n"])


def _format_tree(topology: Topology) -> str:
    phones = "".join(
        f"TE -1 {stop - first} ( {' '.join(f'CE {pdf}' for pdf in range(first, stop))} )\n"
        for first, stop in pairwise(topology.first_state)
    )
    table = f"TE 0 {len(topology.sizes) + 1} ( NULL\n{phones})"
    return f"ContextDependency 1 0 ToPdf {table}\nEndContextDependency\n"


def _format_model(topology: Topology, emission: GaussianEmission) -> Iterator[str]:
    """The Gaussians are over raw features, since Kaldi does not standardise them."""
    yield f"<TransitionModel>\n{_format_topology(topology)}<Triples> {topology.num_states}\n"
    for state, character in enumerate(topology.character_of_state):
        yield f"{character + 1} {state - topology.first_state[character]} {state}\n"
    log_probs = np.append(0, np.column_stack([topology.log_loop, topology.log_next]))
    yield f"</Triples>\n<LogProbs>\n{_bracketed(log_probs)}</LogProbs>\n</TransitionModel>\n"
    mean, deviation = emission.standardizer.mean.astype(float), emission.standardizer.deviation.astype(float)
    means, precisions = mean + emission.means * deviation, 1 / (emission.variances * deviation**2)
    yield f"<DIMENSION> {len(mean)} <NUMPDFS> {emission.num_states}\n"
    for rows in map(slice, emission.offsets[:-1], emission.offsets[1:]):
        yield f"<DiagGMM>\n<WEIGHTS> {_bracketed(emission.weights[rows])}"
        yield f"<MEANS_INVVARS> {_bracketed(means[rows] * precisions[rows])}"
        yield f"<INV_VARS> {_bracketed(precisions[rows])}</DiagGMM>\n"


class _Lexicon:
    """Kaldi's L: phones in and words out, with a gap where `detokenize` would type one."""

    def __init__(self, topology: Topology, words: Sequence[str], penalty: float, disambiguated: bool) -> None:
        self._arcs: list[list[tuple[int, int, float, int]]] = [[] for _ in range(4 if disambiguated else 3)]
        backoff, spellings = len(topology.characters) + 1, [spelling(word) for word in words]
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
        self.disambiguators = range(backoff, backoff + 1 + max(seen.values(), default=0))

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


def export_model(model: Model, folder: Path, words: Sequence[str], word_penalty: float = 0) -> None:
    """Write `final.mdl`, `tree` and `lang`. The `words`, from `writable_words`, get the ids from 1."""
    if not isinstance(model.emission, GaussianEmission):
        raise InputError(
            f"Kaldi's gmm programs cannot run a {model.emission.kind} model. Export a Gaussian one."
        )
    topology, lang = model.topology, folder / "lang"
    lexicon = _Lexicon(topology, words, word_penalty, disambiguated=True)
    lexicon.write(lang / "L_disambig.fst")
    _Lexicon(topology, words, 0, disambiguated=False).write(lang / "L.fst")
    marks = [f"#{number}" for number in range(len(lexicon.disambiguators))]
    write_symbols(lang / "phones.txt", ["<eps>", *map(model_name, topology.characters), *marks])
    write_symbols(lang / "words.txt", ["<eps>", *words, "#0", BEGIN, END])
    write_text(lang / "phones/disambig.int", "".join(f"{phone}\n" for phone in lexicon.disambiguators))
    write_text(lang / "topo", _format_topology(topology))
    write_text(folder / "tree", _format_tree(topology))
    write_text(folder / "final.mdl", "".join(_format_model(topology, model.emission)))
