#!/usr/bin/env python3
"""Adapts, trains and decodes all four folds for some of the writers, in memory.

A writer's models read the test paragraphs that were identified as that writer's. Each lattice is kept only
as its best text under every setting of the LM weights, in OUT/WRITER.readings, for report.py.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from folds import (
    CURVE_FOLD,
    CURVE_LINES,
    FOLDS,
    NO_TRANSCRIPTS,
    READINGS,
    Writer,
    curve_system,
    read_all,
    read_matrices,
    read_writers,
)

from pyhwr.base.errors import InputError
from pyhwr.cli.script import Shard, Work, run_script, shard_of
from pyhwr.cli.search_options import with_search_options
from pyhwr.decoder.decoder import Decoder, frame_scores
from pyhwr.decoder.grammar_file import load_grammar
from pyhwr.decoder.options import SearchOptions
from pyhwr.hmm.adapt import TranscribedLine, adapt, choose_tau
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import load_model
from pyhwr.reader.transcribing import transcribe_scores
from pyhwr.scoring.tuning import best_path_text, grid_around
from pyhwr.writers.enrol import example_of
from pyhwr.writers.options import Method
from pyhwr.writers.scratch import train_from_scratch

GRAPHS = {"closed": "closed", "open": "open20k"}


class Experiment:
    """`readings[system][task][key]` holds a line's text under each setting of `grid`."""

    def __init__(
        self,
        work: Path,
        model: Model,
        features: dict[str, np.ndarray],
        texts: dict[str, str],
        search: SearchOptions,
    ) -> None:
        self.model, self.features, self.texts = model, features, texts
        self.search, self.grid = search, grid_around(search.scales)
        self.grammars = {task: load_grammar(work / "graph" / graph) for task, graph in GRAPHS.items()}
        self.best_text = {task: best_path_text(grammar.symbols) for task, grammar in self.grammars.items()}
        self.decoders = self._decoders(self.model)
        self.readings: dict[str, dict[str, dict[str, list[str]]]] = {}

    def _decoders(self, model: Model) -> dict[str, Decoder]:
        return {
            task: Decoder(model.topology, grammar, self.search) for task, grammar in self.grammars.items()
        }

    def _read(self, system: str, model: Model, keys: Iterable[str], tasks: Iterable[str] = GRAPHS) -> None:
        decoders = self.decoders if model.topology is self.model.topology else self._decoders(model)
        readings = self.readings.setdefault(system, defaultdict(dict))
        for key in filter(self.features.__contains__, keys):
            scores = frame_scores(model.emission, self.features[key])
            for task in tasks:
                try:
                    lattice = decoders[task].decode(scores)
                except InputError as error:
                    print(f"{key} counts as empty for {system}, {task}: {error}", file=sys.stderr)
                else:
                    readings[task][key] = [self.best_text[task](lattice, scales) for scales in self.grid]

    def _transcribe(self, features: np.ndarray) -> str:
        return transcribe_scores(self.decoders["closed"], frame_scores(self.model.emission, features))

    def _examples(self, keys: Iterable[str], transcripts: bool = True) -> dict[str, TranscribedLine]:
        """The lines that `pyhwr enrol` would accept."""
        examples = {}
        for key in filter(self.features.__contains__, keys):
            features = self.features[key]
            try:
                text = self.texts[key] if transcripts else self._transcribe(features)
                examples[key] = example_of(self.model, features, text)
            except InputError as error:
                print(f"{key} is not adapted to: {error}", file=sys.stderr)
        return examples

    def _curve(self, keys: list[str], transcribed: dict[str, TranscribedLine], test: list[str]) -> None:
        """Adapts to a few lines. So few lines leave none to tune τ on, so it is the default."""
        curves = [(method.value, method, transcribed) for method in (Method.map, Method.mllr, Method.full)]
        curves.append((NO_TRANSCRIPTS, Method.full, self._examples(keys[: max(CURVE_LINES)], False)))
        for name, method, examples in curves:
            for lines in CURVE_LINES:
                some = [examples[key] for key in keys[:lines] if key in examples]
                adapted = adapt(self.model, some, method.steps).apply(self.model)
                self._read(curve_system(name, lines), adapted, test, ["closed"])

    def run(self, writer: Writer, tests: Sequence[list[str]], curve: bool) -> dict[str, object]:
        """`tests` holds, for each fold, the lines that were identified as this writer's."""
        self.readings, taus = {}, defaultdict(list)
        self._read("reference", self.model, writer.keys)
        usable = self._examples(writer.keys)
        for fold, test in enumerate(tests):
            examples = [usable[key] for key in writer.adaptation(fold) if key in usable]
            held_out = [usable[key] for key in writer.validation(fold) if key in usable]
            adapted = {}
            for method in (Method.map, Method.full):
                taus[method].append(choose_tau(self.model, examples, held_out, method.steps))
                adapted[method] = adapt(self.model, examples, method.steps, taus[method][-1]).apply(
                    self.model
                )
            self._read("adapted_map", adapted[Method.map], test, ["closed"])
            self._read("adapted", adapted[Method.full], test)
            self._read("adapted, validation", adapted[Method.full], writer.validation(fold))
            scratch = train_from_scratch(examples, self.model.frontend, self.model.topology.characters)
            self._read("scratch", scratch, test)
        if curve:
            self._curve(writer.adaptation(CURVE_FOLD), usable, tests[CURVE_FOLD])
        grid = [(scales.acoustic, scales.word_penalty) for scales in self.grid]
        return {"readings": self.readings, "taus": taus, "grid": grid}


@with_search_options
def main(
    work: Work,
    sets: list[str],
    model: Annotated[Path, typer.Option(help="The Gaussian model to adapt.")],
    feats: Annotated[Path, typer.Option(help="The folder with its features for each set.")],
    out: Annotated[Path, typer.Option(help="The folder for the readings.")],
    shard: Shard = "1/1",
    curve: Annotated[bool, typer.Option(help="Also adapt to a few lines, for the plot.")] = True,
    *,
    search: SearchOptions,
) -> None:
    writers, identified = read_writers(work, sets), read_all(work / "exp" / "writer_id", sets, "{}.txt")
    tests: dict[str, list[list[str]]] = {writer.name: [[] for _ in range(FOLDS)] for writer in writers}
    for paragraph in (paragraph for writer in writers for paragraph in writer.paragraphs):
        tests[identified[paragraph.form]][paragraph.part] += paragraph.keys
    own = shard_of(writers, shard)
    needed = {key for writer in own for keys in (writer.keys, *tests[writer.name]) for key in keys}
    features, texts = (
        read_matrices(feats, sets, "feats.scp", needed),
        read_all(work / "data", sets, "{}/text"),
    )
    experiment = Experiment(work, load_model(model), features, texts, search)
    for number, writer in enumerate(own, 1):
        READINGS.save(
            out / f"{writer.name}.readings", experiment.run(writer, tests[writer.name], curve), {}, ("",)
        )
        print(f"writer {writer.name} is done: {number} of {len(own)}", file=sys.stderr)


if __name__ == "__main__":
    run_script(main)
