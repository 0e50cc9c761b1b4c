"""The grammar of a CTC search: the words of any language model, and whatever else the labels can write.

A token that begins a word is spelled with the space before it, so that no word piece lies in two tokens.
The search puts a space before the line. `EPSILON` is the space at its end.
"""

import logging
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.ctc.labels import Labels
from pyhwr.decoder.grammar import Grammar, GrammarBuilder
from pyhwr.lattice.lattice import EPSILON
from pyhwr.lm.automaton import NONE, to_automaton
from pyhwr.lm.extend import MOST_FOR_A_WORD
from pyhwr.lm.ngram import BEGIN, END, UNKNOWN, NgramModel, Ngrams
from pyhwr.lm.tokens import JOINER, word_piece

# Graph costs, in nats.
PUNCTUATION_COST = 4.0  # of a sign that the LM does not predict, after backing off to the unigrams
EXPECTED_BONUS = 1.0  # for each letter of a word that the user expects

_PIECE = 2 * JOINER  # after a token that is a label and no word; before it too, unless it continues a word
_UNIFORM_SHARE = 0.1  # of the letters' probabilities, for those that no word of the LM has
_LEAST_WRITABLE = 0.1  # of the LM's unigram probability
# Thai, Lao, Burmese, Khmer, Japanese and Chinese put no spaces between words.
_UNSPACED_SCRIPT = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003ffff]"
)

log = logging.getLogger(__name__)


def _is_punctuation(text: str) -> bool:
    return all(unicodedata.category(character)[0] in "PS" for character in text)


def _needs_no_space(text: str) -> bool:
    return _is_punctuation(text) or _UNSPACED_SCRIPT.match(text) is not None


def _written(word: str, alphabet: set[str]) -> str | None:
    """The word with its accents composed or apart, as the labels have them; None if they cannot write it."""
    if not word.strip(JOINER) or (word[0] == "<" and word[-1] == ">"):
        return None
    if alphabet.issuperset(word):
        return word
    forms = (unicodedata.normalize(form, word) for form in ("NFC", "NFD"))
    return next((form for form in forms if alphabet.issuperset(form.strip(JOINER))), None)


def _check_coverage(lm: NgramModel, written: list[str | None], alphabet: set[str]) -> None:
    is_word = np.array([any(map(str.isalpha, w)) and w not in (BEGIN, END, UNKNOWN) for w in lm.words])
    is_lost = is_word & np.equal(np.array(written, object), None)  # type: ignore[call-overload]
    probability = 10.0 ** lm.orders[0].log_prob.astype(np.float64)
    lost = [lm.words[word] for word in np.flatnonzero(is_lost)[np.argsort(-probability[is_lost])]]
    if not any(written) or probability[is_lost].sum() > (1 - _LEAST_WRITABLE) * probability[is_word].sum():
        other_case = any(alphabet >= set(word.upper()) or alphabet >= set(word.lower()) for word in lost[:3])
        raise InputError(
            f"the labels can write {'hardly any' if any(written) else 'no'} word of the language model, "
            f"whose words are such as {lost[:3]}. "
            + ("They differ in letter case: give an LM in the labels' case." if other_case else "Check both.")
        )
    if lost:
        log.info("%d words of the LM, such as %s, have characters that the labels lack.", len(lost), lost[:3])


def _letter_costs(words: Iterable[str | None], alphabet: set[str]) -> dict[str, float]:
    """By how often the LM's words have each letter. The network knows more of spelling by itself."""
    counts = Counter("".join(filter(None, words)))
    known, uniform = (1 - _UNIFORM_SHARE) / counts.total(), _UNIFORM_SHARE / len(alphabet)
    return {letter: -math.log(known * counts[letter] + uniform) for letter in alphabet}


def _no_lm() -> NgramModel:
    ids = np.arange(2, dtype=np.int32)[:, None]
    return NgramModel([BEGIN, END], [Ngrams(ids, np.zeros(2, np.float32), np.zeros(2, np.float32))])


class _CtcBuilder(GrammarBuilder):
    """Each history h of the LM has two states. From h a word needs a space; from `free` + h it does not."""

    def __init__(self, model: NgramModel) -> None:
        super().__init__()
        self.lm = to_automaton(model)
        self.after_unknown = model.words.index(UNKNOWN) + 1 if UNKNOWN in model.words else 0
        self.free = len(self.lm.backoff)
        for offset in (0, self.free):
            backoff = np.where(self.lm.backoff == NONE, NONE, offset + self.lm.backoff)
            self.add_states(backoff, self.lm.backoff_cost, self.lm.end_cost)
        # An unknown word ends by backing off. Its labels take turns between two states, since in one the
        # search would merge `l` with `ll`, and the lattice would have only the better.
        self.spelling, self.end = self.num_states + np.arange(2), self.num_states + 2
        end_cost = np.append(self.lm.end_cost[self.after_unknown].repeat(2), 0)
        self.add_states(np.array([self.after_unknown, self.after_unknown, NONE]), np.zeros(3), end_cost)

    def add_words(self, written: Sequence[str | None], bonus: np.ndarray) -> None:
        lm = self.lm
        touches = np.array([word is not None and _needs_no_space(word.strip(JOINER)) for word in written])
        glued_left, glued_right = (
            np.array([word is not None and word[end] == JOINER for word in written]) for end in (0, -1)
        )
        spaced = self.token_ids([(word and word[0] != JOINER and f" {word}") or None for word in written])
        unspaced = self.token_ids(written)
        frees = touches | glued_right
        can_be_free = frees[lm.last_word] | (lm.last_word == NONE)
        cost, target = lm.cost - bonus[lm.word], lm.target + self.free * frees[lm.word]
        self.add_arcs(lm.source, spaced[lm.word], cost, target)
        self.add_arcs(lm.source, unspaced[lm.word], cost, target, (touches | glued_left)[lm.word])
        for tokens in (spaced, unspaced):
            self.add_arcs(self.free + lm.source, tokens[lm.word], cost, target, can_be_free[lm.source])
        histories = np.arange(self.free)
        self.add_arcs(histories, EPSILON, lm.end_cost, self.end)
        self.add_arcs(self.free + histories, EPSILON, lm.end_cost, self.end, can_be_free)

    def add_unigrams(self, texts: Sequence[str], costs: Sequence[float], target: int, is_label: bool) -> None:
        """Tokens that the LM lacks, with and without a space before them."""
        mark, cost = _PIECE * is_label, np.array(costs)
        spaced = self.token_ids([f" {text}{mark}" for text in texts])
        unspaced = self.token_ids([f"{mark}{text}{mark}" for text in texts])
        self.add_arcs(np.array([[0], [self.free]]), spaced, cost, target)
        self.add_arcs(self.free, unspaced, cost, target)
        self.add_arcs(0, unspaced, cost, target, np.array([*map(_needs_no_space, texts)], bool))

    def add_spelling(self, labels: Labels, letter_costs: dict[str, float], first: float, sign: float) -> None:
        """Any label after any other. Punctuation parts words, so that the LM still scores those beside it."""
        texts = sorted({text.strip() for text in labels.texts} - {""})
        cost = {text: sum(letter_costs[letter] for letter in text) for text in texts}
        inner, alone = ([text for text in texts if _needs_no_space(text) == kind] for kind in (False, True))
        self.add_unigrams(inner, [first + cost[text] for text in inner], self.spelling[0], True)
        costs = [sign if _is_punctuation(text) else first + cost[text] for text in alone]
        self.add_unigrams(alone, costs, self.free, True)
        pieces = self.token_ids([text + _PIECE for text in inner])
        source, target = self.spelling[:, None], self.spelling[::-1, None]
        self.add_arcs(source, pieces, np.array([cost[text] for text in inner]), target)


def ctc_grammar(
    labels: Labels, lm: NgramModel | None, expected: Iterable[str], unknown_cost: float
) -> Grammar:
    """A word outside the LM costs backing off to the unigrams, plus `unknown_cost`, plus its letters.

    Without an LM every text is free. With an infinite `unknown_cost`, only listed words can be read.
    """
    alphabet, model = set(labels.alphabet) - {" "}, lm or _no_lm()
    written = [_written(word, alphabet) for word in model.words]
    if lm:
        _check_coverage(lm, written, alphabet)
    wanted = {word: _written(word, alphabet) for phrase in expected for word in phrase.split()}
    if lost := [word for word, form in wanted.items() if not form]:
        log.warning("The labels cannot write %d of the words to expect, such as %s.", len(lost), lost[:3])
    bonus = {word: EXPECTED_BONUS * len(word) for word in wanted.values() if word}

    builder = _CtcBuilder(model)
    builder.add_words(written, np.array([bonus.get(word or "", 0.0) for word in written]))
    added, cost = sorted(bonus.keys() - written), -math.log(MOST_FOR_A_WORD) if lm else 0.0
    builder.add_unigrams(added, [cost - bonus[word] for word in added], builder.after_unknown, False)
    if unknown_cost < math.inf and lm:
        builder.add_spelling(labels, _letter_costs(written, alphabet), unknown_cost, PUNCTUATION_COST)
    elif unknown_cost < math.inf:
        builder.add_spelling(labels, dict.fromkeys(alphabet, 0.0), 0.0, 0.0)
    elif not (lm or added):
        raise InputError("an infinite cost of unknown words needs a language model or words to expect.")
    return builder.finish(builder.lm.start, len(lm.orders) if lm else None)


def word_for_rescoring(symbol: str) -> str:
    """What an LM sees of a token: its word, `UNKNOWN`, or within an unknown word a piece that it skips."""
    if not symbol.endswith(_PIECE):
        return symbol.lstrip(" ")
    return UNKNOWN if symbol.startswith((" ", _PIECE)) else word_piece("x", last=False)
