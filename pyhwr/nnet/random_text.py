"""Random text for synthetic lines, with what corpora lack: capitals, numbers and names."""

from collections.abc import Iterable

import numpy as np

# The kinds of word that a line may have, and the share of such lines.
_LINES = {
    ("capitals",) * 6 + ("initials", "number"): 0.4,
    ("plain",) * 6 + ("capitals", "initials", "name", "name", "number", "number"): 0.45,
    ("name", "plain", "plain", "number"): 0.15,
}
_MOST_WORDS = 5
# In the shapes of numbers and marked words, 9 is a run of digits and w a word.
_NUMBERS = ("9",) * 8 + ("9.9", "9,9", "9:9", "9-9", "9/9", "9%", "$9", "9+9", "9=9", "9*9", "9 = 9", "9 + 9")
_MARKED = (*(f"w{mark}" for mark in ".,:;!?!?"), "(w)", '"w"', "w-w", "w/w", "w@w", "w & w", "w = w")
_MARKED_SHARE = 0.25


def random_texts(transcripts: Iterable[str], alphabet: Iterable[str], count: int, seed: int) -> list[str]:
    rng, characters = np.random.default_rng(seed), sorted(alphabet)
    vocabulary = sorted({word for text in transcripts for word in text.split() if word.isalpha()})
    capitals, small, digits = (
        list(filter(test, characters)) or ["?"] for test in (str.isupper, str.islower, str.isdigit)
    )

    def run(choices: list[str], longest: int) -> str:
        return "".join(
            choices[index] for index in rng.integers(len(choices), size=rng.integers(1, longest + 1))
        )

    def word(kind: str) -> str:
        if kind == "number":
            return run(digits, 4)
        if kind == "initials":
            return run(capitals, 5)
        text = (
            vocabulary[rng.integers(len(vocabulary))] if vocabulary and rng.random() < 0.8 else run(small, 7)
        )
        if kind == "name":
            return run(capitals, 1) + text[1:].lower()
        return text.upper() if kind == "capitals" else text

    def phrase(kind: str) -> str:
        shapes = _NUMBERS if kind == "number" else _MARKED if rng.random() < _MARKED_SHARE else ("w",)
        return "".join(word(kind) if sign in "9w" else sign for sign in shapes[rng.integers(len(shapes))])

    lines = [list(_LINES)[index] for index in rng.choice(len(_LINES), count, p=list(_LINES.values()))]
    return [" ".join(map(phrase, rng.choice(kinds, rng.integers(1, _MOST_WORDS + 1)))) for kinds in lines]
