"""How held-out transcripts relate to the training text: what they share with it, and what it lacks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from pyhwr.lm.scorer import Scorer, evaluate
from pyhwr.lm.text import is_punctuation
from pyhwr.lm.tokens import normalize_spacing, tokenize

RUN_WORDS = 5  # this many words in a row are seldom shared by chance
_LETTERS_SHOWN = 20


def _words(tokens: Sequence[str]) -> tuple[list[int], tuple[str, ...]]:
    """The places of the tokens that are words, and those words in one case."""
    places = [place for place, token in enumerate(tokens) if not is_punctuation(token)]
    return places, tuple(tokens[place].casefold() for place in places)


class Passages:
    """Finds the wording of some lines in other text, whatever its case, punctuation and line breaks.

    A passage is any five words in a row, or a line of four. A line of two or three words is found only as a
    whole line. A single word is vocabulary, not a passage.
    """

    def __init__(self, lines: Iterable[Sequence[str]]) -> None:
        self._by_length: dict[int, set[tuple[str, ...]]] = defaultdict(set)
        for tokens in lines:
            _, words = _words(tokens)
            if (length := min(len(words), RUN_WORDS)) > 1:
                self._by_length[length].update(words[n : n + length] for n in range(len(words) - length + 1))

    def covered(self, tokens: Sequence[str]) -> set[int]:
        """The places of the tokens that lie in a passage."""
        places, words = _words(tokens)
        return {
            place
            for length, passages in self._by_length.items()
            if length >= RUN_WORDS - 1 or length == len(words)
            for start in range(len(words) - length + 1)
            if words[start : start + length] in passages
            for place in range(places[start], places[start + length - 1] + 1)
        }

    def cut_from(self, tokens: Sequence[str]) -> Iterator[Sequence[str]]:
        """The pieces of a line that are left, and still hold a word, when the passages are cut out."""
        if not (covered := self.covered(tokens)):
            yield tokens
            return
        for is_cut, places in groupby(range(len(tokens)), covered.__contains__):
            piece = [tokens[place] for place in places]
            if not is_cut and not all(map(is_punctuation, piece)):
                yield piece


def _percent(part: int, whole: int) -> str:
    return f"{100 * part / max(whole, 1):.1f}"


def coverage_table(lm: Scorer, train: Iterable[str], sets: Mapping[str, Sequence[str]]) -> list[list[str]]:
    """Headings, and a row for each set of transcripts. The first and the last column are text."""
    trained = [normalize_spacing(line) for line in train]
    letters, passages = set("".join(trained)) | {" "}, Passages(map(tokenize, trained))
    whole_lines = {_words(tokenize(line))[1] for line in trained}
    rows = [["set", "lines", "% also in train", "% unknown words", "perplexity", "% untrained", "letters"]]
    for name, texts in sets.items():
        lines, written = [tokenize(text) for text in texts], "".join(map(normalize_spacing, texts))
        shared = sum(bool(passages.covered(line)) or _words(line)[1] in whole_lines for line in lines)
        words = evaluate(lm, ([line[place] for place in _words(line)[0]] for line in lines))
        untrained = sorted(set(written) - letters)
        rows.append(
            [
                name,
                str(len(lines)),
                _percent(shared, len(lines)),
                _percent(words.unknown_words, words.words),
                f"{evaluate(lm, lines).known_perplexity:.1f}",
                _percent(sum(letter not in letters for letter in written), len(written)),
                " ".join(untrained[:_LETTERS_SHOWN] + ["…"] * (len(untrained) > _LETTERS_SHOWN)),
            ]
        )
    return rows
