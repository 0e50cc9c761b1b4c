"""A synthetic corpus: sentences from a small grammar, written by synthetic writers."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from pyhwr.base.files import write_text
from pyhwr.data.directory import DataDir
from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.ink.synthetic import Hand, synthesize

LINES_PER_WRITER = 10
LM_SENTENCES = 3000

_GRAMMAR = {
    "sentence": (
        "{Who} {did} {what}.|{Who} {did} {what} {when}.|{Who} {did} {number} {things}.|"
        "Did {who} {do} {what}?|Please {do} {number} {things}, {when}!|The {thing} is {how}, not {how}.|"
        "Who {did} the {number} {things}?|{Who} can't {do} {what}!"
    ),
    "Who": "We|They|She|He|The {person}|My {person}",
    "who": "we|they|she|he|you|the {person}",
    "person": "aunt|baker|judge|nephew|queen|sailor|tailor",
    "do": "buy|sell|find|fix|paint|move|pack|lose|hide|weigh",
    "did": "bought|sold|found|fixed|painted|moved|packed|lost|hid|weighed",
    "what": "a {thing}|the {thing}|a {how} {thing}|our {things}|some {things}",
    "thing": "boat|coat|box|fox|clock|lock|jar|car|lamp|map|puzzle|quilt|vase|hat|cat",
    "things": "boats|coats|boxes|foxes|clocks|locks|jars|cars|lamps|maps|puzzles|quilts|vases|hats|cats",
    "how": "red|blue|green|heavy|light|new|cold|gold|small|tall",
    "when": "today|again|at noon|at dawn|last week|by noon",
    "number": "2|3|4|5|6|7|8|9|10|12|25|36|48|70|99",
}


def _expand(symbol: str, rng: np.random.Generator) -> str:
    choices = _GRAMMAR[symbol].split("|")
    return re.sub(r"\{(\w+)\}", lambda slot: _expand(slot[1], rng), choices[rng.integers(len(choices))])


def sentences(seed: int = 0) -> Iterator[str]:
    """Sentences with digits and punctuation, none twice. The grammar has a few hundred thousand."""
    rng, seen = np.random.default_rng(seed), set()
    while True:
        if (sentence := _expand("sentence", rng)) not in seen:
            seen.add(sentence)
            yield sentence


def synthetic_lines(texts: Sequence[str], seed: int = 0, first_writer: int = 0) -> Iterator[InkLine]:
    """Ink for each text, in key order. A new writer takes over every `LINES_PER_WRITER` lines."""
    for index, text in enumerate(texts):
        turn, line = divmod(index, LINES_PER_WRITER)
        writer = first_writer + turn
        hand = Hand.random(np.random.default_rng([seed, writer]))
        ink = synthesize(text, hand, np.random.default_rng([seed, writer, line + 1]))
        yield InkLine(f"s{writer:04}-{line:02}", f"s{writer:04}", text, ink)


def make_synthetic_data(data: Path, train_lines: int, test_lines: int, seed: int = 0) -> dict[str, DataDir]:
    """Write `train`, `valid`, `test` and `lm_text.txt`. No two of them share a sentence or a writer."""
    supply, writers = sentences(seed), 0
    made = {}
    # Held-out sets come first, so that they stay the same when the training set grows.
    for name, count in (("test", test_lines), ("valid", test_lines), ("train", train_lines)):
        made[name] = write_ink_dir(data / name, synthetic_lines(list(islice(supply, count)), seed, writers))
        writers += len(made[name].keys_of_writer)
    write_text(data / "lm_text.txt", "".join(f"{sentence}\n" for sentence in islice(supply, LM_SENTENCES)))
    return made
