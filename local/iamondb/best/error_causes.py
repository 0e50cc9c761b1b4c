#!/usr/bin/env python3
"""Divides a packed recogniser's word errors among their causes. A line goes to the first cause that fits.

FEATS is a data directory with features. --listing names a file for the wrong lines and their causes.
"""

from collections import Counter
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.cli.script import run_script
from pyhwr.decoder.decoder import frame_scores
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed, write_keyed
from pyhwr.formats.tables import read_table
from pyhwr.hmm.align import align
from pyhwr.lattice.algorithms import best_path
from pyhwr.lm.tokens import is_word, normalize_spacing, tokenize
from pyhwr.reader.bundle import load_bundle
from pyhwr.scoring.errors import Pair, Unit, line_errors
from pyhwr.scoring.markdown import as_markdown
from pyhwr.scoring.tuning import best_path_text


class ErrorAnalyser:
    def __init__(self, recognizer: str) -> None:
        bundle = load_bundle(recognizer)
        self.model, self.scales, self.known = (
            bundle.model,
            bundle.search.scales,
            set(bundle.packs[0].models().words.words),
        )
        self.decoder = bundle.decoder()
        self.best_text = best_path_text(self.decoder.grammar.symbols)

    def read(self, scores: np.ndarray) -> tuple[str, float, float]:
        """The best text, its total cost, and its acoustic cost."""
        lattice = self.decoder.decode(scores)
        path = best_path(lattice, self.scales)
        total = self.scales.costs(lattice)[path].sum()
        return self.best_text(lattice, self.scales), total, lattice.acoustic_cost[path].sum()

    def cause(self, features: np.ndarray, wanted: str) -> tuple[str, str]:
        """What was read, and why it is not what was wanted."""
        scores = frame_scores(self.model.emission, features)
        text, total, acoustic = self.read(scores)
        if text == wanted:
            return text, ""
        if "#" in wanted:
            return text, "transcript: marks something as crossed out"
        if any(is_word(word) and word not in self.known for word in {*tokenize(wanted)} - {*tokenize(text)}):
            return text, "vocabulary: a word that no text has was misspelled"
        try:
            # With every other state ruled out, the search gives the transcript's own costs.
            states = align(self.model, features, wanted)[0] // 2
            forced = np.where(np.arange(scores.shape[1]) == states[:, None], scores, np.float32(-1e3))
            forced_text, wanted_total, wanted_acoustic = self.read(forced)
        except InputError:
            forced_text = ""
        if forced_text != wanted:
            return text, "vocabulary: the transcript cannot be written"
        if wanted_total < total - 0.01:
            return text, "search: the transcript scores better"
        if wanted_acoustic < acoustic:
            return text, "language model: the network prefers the transcript"
        return text, "ink: the network prefers the error, or the transcript is wrong"


def main(recognizer: str, feats: Path, listing: Path | None = None) -> None:
    analyser, texts = ErrorAnalyser(recognizer), read_keyed(feats / "text")
    errors, wrong, words = Counter(), {}, 0
    for key, features in read_table(f"scp:{feats}/feats.scp", MATRIX):
        text, cause = analyser.cause(features, normalize_spacing(texts[key]))
        counts = line_errors(Pair(texts[key], text), Unit.words)
        true_errors = line_errors(Pair(normalize_spacing(texts[key]), text), Unit.words).errors
        errors["transcript: spaced as no one types"] += counts.errors - true_errors
        words += counts.length
        if cause:
            errors[cause] += true_errors
            wrong[key] = f"{cause.partition(':')[0]}\t{texts[key]}\t{text}"
    rows = [[cause, f"{100 * count / words:.1f}"] for cause, count in errors.most_common()]
    print(as_markdown([["cause", "WER"], *rows, ["all", f"{100 * errors.total() / words:.1f}"]], names=1))
    if listing:
        write_keyed(listing, wrong)


if __name__ == "__main__":
    run_script(main)
