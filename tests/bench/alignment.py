"""How often `pyhwr align` gives a word or a character its own strokes, and whether a wrong text stands out.

The lines are set from single words or characters that one person wrote, so the right strokes are known.
Run it on data directories of `pyhwr prepare-unipen`: python -m tests.bench.alignment WORDS CHARACTERS
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from pyhwr.features.extract import normalized
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import read_table
from pyhwr.ink.ink import Ink
from pyhwr.reader.alignment.line import LineAligner

LINES, PRINTED_LINES, WORDS_PER_LINE = 40, 30, 5
GAPS = (1.5, 0.5, 0.1)  # between words, in core heights
LETTER_GAP = 0.25


def samples_by_writer(folder, alphabet):
    texts, writers, found = read_keyed(folder / "text"), read_keyed(folder / "utt2spk"), defaultdict(list)
    for key, matrix in read_table(f"scp:{folder / 'ink.scp'}", MATRIX):
        if " " not in texts[key] and set(texts[key]) <= set(alphabet):
            found[writers[key]].append((texts[key], Ink.from_matrix(matrix)))
    return [samples for samples in found.values() if len(samples) >= WORDS_PER_LINE]


def set_line(inks, gaps):
    """The inks side by side, and (points,) which of them each point is from."""
    strokes, right = [], 0.0
    for ink, gap in zip(inks, gaps, strict=True):
        shift = np.array([right + gap - ink.xy[:, 0].min(), 0])
        strokes += [stroke + shift for stroke in ink.strokes]
        right = ink.xy[:, 0].max() + shift[0]
    return Ink.from_strokes(strokes), np.repeat(np.arange(len(inks)), [len(ink.xy) for ink in inks])


def random_lines(writers, frontend, count):
    """The words of each line, and their inks on one base line with a core height of 1."""
    random = np.random.default_rng(0)
    for _ in range(count):
        samples = writers[random.integers(len(writers))]
        chosen = [samples[index] for index in random.choice(len(samples), WORDS_PER_LINE, replace=False)]
        yield [text for text, _ in chosen], [normalized(ink, frontend) for _, ink in chosen]


def exact(found, truth):
    return [np.array_equal(found == part, truth == part) for part in range(truth.max() + 1)]


def measure_words(aligner, folder, count=LINES):
    lines = list(
        random_lines(samples_by_writer(folder, aligner.model.topology.characters), aligner.frontend, count)
    )
    figures, right, wrong = {}, [], []
    for gap in GAPS:
        hits = []
        for words, inks in lines:
            ink, truth = set_line(inks, [gap] * len(inks))
            aligned = aligner.align(ink, " ".join(words))
            hits += exact(
                np.repeat(np.arange(len(words)), [*map(len, words)])[aligned.character_of_point], truth
            )
            right.append(aligned.fit)
        figures[f"words with a gap of {gap}"] = f"{sum(hits)} of {len(hits)}"
    for (_, inks), (other, _) in zip(lines, lines[1:] + lines[:1], strict=True):
        wrong.append(aligner.align(set_line(inks, [GAPS[0]] * len(inks))[0], " ".join(other)).fit)
    return figures | {
        "worst right fit": round(float(min(right)), 2),
        "best wrong fit": round(float(max(wrong)), 2),
    }


def measure_characters(aligner, folder, count=PRINTED_LINES):
    """Each small letter stands on the base line, or hangs below it, at the size that its writer gave it."""
    random, hits = np.random.default_rng(0), []
    alphabets = [dict(samples) for samples in samples_by_writer(folder, "abcdefghijklmnopqrstuvwxyz")]
    alphabets = [alphabet for alphabet in alphabets if len(alphabet) == 26]
    words = "the quick brown fox jumps over lazy dog with little minimum effort".split()  # noqa: SIM905
    for _ in range(count):
        alphabet, chosen = alphabets[random.integers(len(alphabets))], random.choice(words, WORDS_PER_LINE)
        core = np.median([np.ptp(alphabet[letter].xy[:, 1]) for letter in "acemnorsu"])
        inks = []
        for letter in "".join(chosen):
            y = alphabet[letter].xy[:, 1]
            base = y.max() - core if letter in "gpqy" else y.min() + core * (letter == "j")
            inks.append(alphabet[letter].moved_to((alphabet[letter].xy - [0, base]) / core))
        ink, truth = set_line(
            inks, [LETTER_GAP if n else GAPS[0] for word in chosen for n in range(len(word))]
        )
        hits += exact(aligner.align(ink, " ".join(chosen)).character_of_point, truth)
    return {"printed characters": f"{sum(hits)} of {len(hits)}"}


if __name__ == "__main__":
    shipped = LineAligner.load(None)
    words_folder, characters_folder = map(Path, sys.argv[1:])
    for name, value in (
        measure_words(shipped, words_folder) | measure_characters(shipped, characters_folder)
    ).items():
        print(name, value)
