#!/usr/bin/env python3
"""Tune a packed recogniser's weights on tuning sets, calibrate its confidences there, and pack it again.

The weights are those of the ink against the language model, of a token, and of spelling a word out. They are
tuned on lattices, for each language that the sets have enough of; the other languages take the main one's.
Each set counts alike, by the logarithm of its errors.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer
from shared import block_of, errors, right_words, samples_of

from pyhwr import InputError
from pyhwr.cli.script import run_script
from pyhwr.data.ink_dir import InkLine
from pyhwr.decoder.decoder import Decoder
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.lattice import Scales
from pyhwr.lm.tokens import is_word_piece
from pyhwr.reader.bundle import Bundle, load_bundle, load_fragments, save_bundle
from pyhwr.reader.confidence import Calibration, word_evidence
from pyhwr.reader.language import LanguagePack
from pyhwr.reader.line_reader import LineReader
from pyhwr.reader.reading import Reading, ScoredLine

STEPS = (0.1, 0.5, 0.5)  # of the acoustic scale, the insertion penalty and the unknown cost
MOST_STEPS = 8  # from where tuning starts, since further off the lattices lack the paths that would win
REPEAT_SHARES = (0.0, 0.01, 0.03, 0.1, 0.3)
ENOUGH_CHARACTERS = 3000  # of a language, for it to be tuned by itself
GARBAGE_STEP = 25  # one sample in so many is also read upside down, to show what invented words look like

Weights = tuple[float, ...]


class Sample(NamedTuple):
    set: str
    key: str
    text: str
    scored: ScoredLine


Read = list[tuple[Sample, Reading]]


def scored(reader: LineReader, name: str, lines: list[InkLine]) -> Iterator[Sample]:
    for line in lines:
        with suppress(InputError):
            yield Sample(name, line.key, line.text, reader.score(line.ink))


def read_alone(reader: LineReader, samples: list[Sample]) -> Iterator[tuple[Sample, Reading]]:
    for sample in samples:
        with suppress(InputError):
            yield sample, reader.decode(sample.scored, *reader.candidates([sample.scored]))


def loss(read: list[tuple[Sample, str]]) -> float:
    by_set: dict[str, float] = defaultdict(lambda: 1.0)
    for sample, text in read:
        by_set[sample.set] += errors(sample.text, text, sample.set)
    # A set that is nearly all right would otherwise decide by a handful of errors.
    floor = 0.02 * sum(len(sample.text) for sample, _ in read) / len(by_set)
    return float(np.log(np.array(list(by_set.values())) + floor).sum())


def descend(cost: Callable[[Weights], float], start: Weights) -> Weights:
    """Steps along one weight at a time, for as long as that lowers the cost."""

    def weights(place: tuple[int, ...]) -> Weights:
        return tuple(
            round(value + count * step, 3) for value, count, step in zip(start, place, STEPS, strict=True)
        )

    cost_at, here = cache(lambda place: cost(weights(place))), (0,) * len(start)
    while True:
        moves = [
            np.add(here, size * axis) for axis in np.eye(len(here), dtype=int) for size in (-2, -1, 1, 2)
        ]
        near = [tuple(move.tolist()) for move in moves if abs(move).max() <= MOST_STEPS]
        if (best := min([here, *near], key=cost_at)) == here:
            return weights(here)
        here = best


def tuned_pack(pack: LanguagePack, decoder: Decoder, read: Read) -> LanguagePack:
    is_piece = np.array([is_word_piece(symbol) for symbol in decoder.grammar.symbols])
    lattices = [reading.lattice for _, reading in read]
    # The arc that ends a spelled word leaves a state which a piece has entered.
    ends = [
        np.isin(each.source, each.target[is_piece[each.word]]) & ~is_piece[each.word] for each in lattices
    ]

    def cost(weights: Weights) -> float:
        scale, penalty, unknown_cost = weights
        texts = []
        for (sample, _), lattice, is_end in zip(read, lattices, ends, strict=True):
            changed = replace(
                lattice, graph_cost=lattice.graph_cost + (unknown_cost - pack.unknown_cost) * is_end
            )
            texts.append(
                (
                    sample,
                    decoder.grammar.text(lattice.words_on(best_path(changed, Scales(scale, 1.0, penalty)))),
                )
            )
        return loss(texts)

    start = pack.search.acoustic_scale, pack.search.word_ins_penalty, pack.unknown_cost
    scale, penalty, unknown_cost = descend(cost, start)
    search = replace(pack.search, acoustic_scale=scale, word_ins_penalty=penalty)
    return replace(pack, unknown_cost=unknown_cost, search=search)


def with_tuned_packs(bundle: Bundle, samples: list[Sample]) -> Bundle:
    reader, by_language = LineReader.of(bundle), defaultdict(list)
    for sample, reading in read_alone(reader, samples):
        by_language[reading.language].append((sample, reading))
    packs: list[LanguagePack] = []
    for pack in bundle.packs:
        read = by_language[pack.code]
        if not packs or sum(len(sample.text) for sample, _ in read) >= ENOUGH_CHARACTERS:
            packs.append(tuned_pack(pack, reader.decoders[pack.code], read))
        else:
            packs.append(replace(pack, unknown_cost=packs[0].unknown_cost, search=packs[0].search))
    return replace(bundle, packs=tuple(packs))


def best_repeat_share(reader: LineReader, read: Read) -> float:
    """Lines whose keys differ only in their last part are a page."""
    pages = [list(page) for _, page in groupby(read, lambda each: block_of(each[0].key))]

    def cost(share: float) -> float:
        lines, texts = replace(reader, tuning=replace(reader.tuning, repeat_share=share)), []
        for page in pages:
            readings = lines.with_repeats([reading for _, reading in page])
            texts += [(sample, lines.text_of(new)) for (sample, _), new in zip(page, readings, strict=True)]
        print(f"repeat share {share}: loss {(found := loss(texts)):.3f}")
        return found

    return min(REPEAT_SHARES, key=cost)


def calibration(reader: LineReader, read: Read) -> Calibration:
    evidence, right = [], []
    for sample, reading in read:
        words = reader.text_of(reading).split()
        if len(rows := word_evidence(reading, reader.decoders[reading.language])) == len(words):
            evidence.append(rows)
            right += right_words(sample.text, words)
    return Calibration.fit(np.concatenate(evidence), right)


def main(
    recognizer: Annotated[Path, typer.Argument(help="From pack.py or pyhwr pack-recognizer.")],
    data: Annotated[list[Path], typer.Argument(help="The tuning sets' data directories.")],
    output: Annotated[Path, typer.Argument(help="The recogniser to write.")],
    most: Annotated[
        int, typer.Option(min=1, help="Characters to take from each set, evenly spread.")
    ] = 12_000,
) -> None:
    bundle = load_bundle(recognizer)
    reader, sets = LineReader.of(bundle), {folder.name: samples_of(folder, most) for folder in data}
    samples = [sample for name, lines in sets.items() for sample in scored(reader, name, lines)]
    garbage = [
        line._replace(ink=line.ink.moved_to(line.ink.xy * [1, -1]))
        for lines in sets.values()
        for line in lines[::GARBAGE_STEP]
    ]
    bundle = with_tuned_packs(bundle, samples)
    reader = LineReader.of(bundle)
    read = list(read_alone(reader, samples))
    if notebooks := [each for each in read if each[0].set.startswith("notebooks")]:
        bundle = replace(
            bundle, tuning=replace(bundle.tuning, repeat_share=best_repeat_share(reader, notebooks))
        )
    read += read_alone(reader, list(scored(reader, "garbage", garbage)))
    save_bundle(replace(bundle, calibration=calibration(reader, read)), output, load_fragments(recognizer))
    for pack in bundle.packs:
        print(f"{pack.code}: {pack.search}, unknown cost {pack.unknown_cost}")


if __name__ == "__main__":
    run_script(main)
