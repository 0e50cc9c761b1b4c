"""Training a language's two models for reading notes: a trigram of words, and a speller for other words.

Each text gets a trigram of its own, as do headings, fragments and any transcripts. They are interpolated with
the weights that suit held-out lines, and then pruned.
"""

import logging
import random
import string
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.mix import interpolate, prune, token_probabilities, tune_weights
from pyhwr.lm.ngram import LanguageModels, NgramModel
from pyhwr.lm.notes import Lines, among_words, as_written, headings, split_elisions, tokenized
from pyhwr.lm.rare_words import Weights, with_rare_words
from pyhwr.lm.text import is_punctuation
from pyhwr.lm.tokens import is_word, normalize_spacing

FEWEST_WORDS = 5000

_HELD_OUT = 50  # one line in so many
_MOST_HELD_OUT = 2000  # lines of a text
_MOST_LOST = 0.2  # of the lines, for characters that the model lacks
_RAREST_LETTER = 1e-4  # of a text's letters, for one to be of its language
_RECURRING = 4  # times, for a fragment such as `45pm` to become a word
# How much each kind of held-out text counts, beside 1 for all the running text.
_HEADINGS, _FRAGMENTS = "headings", "fragments"
_IMPORTANCE = {_HEADINGS: 0.16, _FRAGMENTS: 0.2}
_LOG_STEP = 1 / 128  # log10 probabilities on this grid take a third of the room in a compressed file

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ModelSizes:
    words: int
    ngrams: int  # bigrams and trigrams
    letter_ngrams: int = 80_000


class Transcripts(NamedTuple):
    """Written lines to learn from, others that only set the weights, and how much those count."""

    train: Sequence[str]
    tune: Sequence[str]
    importance: float


def _sentences(texts: Mapping[str, Iterable[str]], alphabet: Collection[str]) -> dict[str, Lines]:
    sentences, words = {}, 0
    for name, text in texts.items():
        lines, lost = tokenized(given := list(text), alphabet)
        commonest = " ".join(character for character, _ in lost.most_common(12))
        if len(lines) < (1 - _MOST_LOST) * len(given):
            raise InputError(
                f"{name}: {len(given) - len(lines)} of its {len(given)} lines have letters that the model "
                f"cannot write, such as {commonest}. Train a model that has them."
            )
        if lost:
            log.info("%s: left out %d lines, with signs such as %s", name, len(given) - len(lines), commonest)
        sentences[name], words = lines, words + sum(map(len, lines))
    if words < FEWEST_WORDS:
        raise InputError(
            f"{', '.join(texts)}: has {words} words, and a language needs at least {FEWEST_WORDS}. "
            "Give more text, or give these as --words to recognize."
        )
    split_elisions(sentences.values())
    return sentences


def _choose_words(counts: Mapping[str, Counter[str]], size: int) -> list[str]:
    """Every sign and single character, and the commonest words. Small texts count for more than their size.

    Of the fragments, only recurring numbers count. The rest is left to the speller.
    """
    score: dict[str, float] = {}
    for name, counted in counts.items():
        weight = 0.0 if name == _FRAGMENTS else counted.total() ** -0.5
        for token, count in counted.items():
            score[token] = score.get(token, 0) + weight * count
    always = {token for token in score if len(token) == 1 or is_punctuation(token)}
    always |= {
        token for token, n in counts.get(_FRAGMENTS, {}).items() if token[0].isdigit() and n >= _RECURRING
    }
    ranked = sorted((token for token in score if score[token]), key=lambda token: (-score[token], token))
    return sorted({*always, *ranked[:size]})


def _lone_characters(sample: Lines, alphabet: Collection[str], count: int, chance: random.Random) -> Lines:
    """Lines of one character: a letter of the language in either case, a digit or, less often, a sign."""
    used = Counter("".join(chain.from_iterable(sample)).lower())
    letters = {letter for letter, times in used.items() if times > _RAREST_LETTER * used.total()}
    # Digits also stand alone among the fragments.
    weights = dict.fromkeys(string.punctuation, 0.25) | dict.fromkeys(string.digits, 0.5)
    weights |= {
        case: 1.0 for letter in sorted(letters) if letter.isalpha() for case in (letter, letter.upper())
    }
    known = [character for character in weights if character in alphabet]
    return [[character] for character in chance.choices(known, [weights[each] for each in known], k=count)]


def _rounded(model: NgramModel) -> NgramModel:
    def rounded(values: np.ndarray) -> np.ndarray:
        return np.rint(values / _LOG_STEP) * np.float32(_LOG_STEP)

    orders = [
        replace(each, log_prob=rounded(each.log_prob), backoff=rounded(each.backoff)) for each in model.orders
    ]
    return NgramModel(model.words, orders)


def train_for_notes(
    texts: Mapping[str, Iterable[str]],
    alphabet: Collection[str],
    fragments: Sequence[str],
    sizes: ModelSizes,
    transcripts: Mapping[str, Transcripts] | None = None,
    listed: Weights | None = None,
    loanwords: Weights | None = None,
) -> LanguageModels:
    """`texts` have a sentence or a paragraph on each line, and are named for messages.

    `fragments` are dates, codes, signs and the like, which are set among the texts' words. `listed` and
    `loanwords` are as in `with_rare_words`.
    """
    chance = random.Random(0)
    parts = {name: as_written(lines, chance) for name, lines in _sentences(texts, alphabet).items()}
    importance = dict.fromkeys(parts, 1 / len(parts)) | _IMPORTANCE
    sample = [words for line in [*chain(*parts.values())][::7] if (words := list(filter(is_word, line)))]
    parts[_HEADINGS] = headings(chain(*parts.values()), chance)
    made = (" ".join(among_words(lambda: chance.choice(fragments), sample, chance)) for _ in 2 * [*fragments])
    parts[_FRAGMENTS] = tokenized(made, alphabet)[0] + _lone_characters(
        sample, alphabet, len(fragments) // 2, chance
    )
    held_out = {}
    for name, lines in parts.items():
        step = max(_HELD_OUT, len(lines) // _MOST_HELD_OUT)
        held_out[name] = lines[::step]
        del lines[::step]
    for name, (train, tune, importance[name]) in (transcripts or {}).items():
        parts[name], held_out[name] = (
            tokenized(map(normalize_spacing, each), alphabet)[0] for each in (train, tune)
        )
    parts = {name: lines for name, lines in parts.items() if lines and held_out[name]}

    counts = {name: Counter(chain.from_iterable(lines)) for name, lines in parts.items()}
    vocabulary = _choose_words(counts, sizes.words)
    models = [estimate(lines, 3, vocabulary, (1, 1, 2)) for lines in parts.values()]
    tokens = [[token_probabilities(model, held_out[name]) for model in models] for name in parts]
    lengths = np.array([tables[0].shape[1] for tables in tokens])
    shares = np.repeat([importance[name] for name in parts] / lengths, lengths)
    weights = tune_weights(np.concatenate(tokens, axis=2), shares)
    for name, weight in zip(parts, weights, strict=True):
        log.info("%s: %d tokens, with the weight %.3f", name, counts[name].total(), weight)

    # Distinct words, since an unknown word looks like a rare one and not like `the`.
    spellings = sorted({token for counted in counts.values() for token in counted if is_word(token)})
    letters = estimate(map(list, spellings), 6, None, (1, 1, 1, 2, 2, 3))
    mixed = prune(interpolate(models, weights), sizes.ngrams)
    mixed = with_rare_words(mixed, alphabet, listed or {}, loanwords or {})
    return LanguageModels(_rounded(mixed), _rounded(prune(letters, sizes.letter_ngrams)))
