"""A data directory and a language folder on which Kaldi's scripts train from scratch."""

import logging
import shutil
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write, together
from pyhwr.data.archive import write_archive
from pyhwr.data.checks import validate
from pyhwr.data.directory import DataDir
from pyhwr.features.cmvn import cmvn_statistics
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import write_symbols
from pyhwr.formats.tables import read_table
from pyhwr.hmm.kaldi_lang import GARBAGE, word_symbols, writable_words, write_lang
from pyhwr.hmm.topology import SPACE, Topology
from pyhwr.hmm.train import STATES_RANGE
from pyhwr.lm.arpa import read_arpa, write_arpa
from pyhwr.lm.ngram import BEGIN, END, UNKNOWN, NgramModel
from pyhwr.lm.tokens import SPACE_TOKEN, detokenize, tokenize

INSTALL_KALDI = "micromamba create -p ENV -c conda-forge 'kaldi=*=cpu*'"
# Kaldi's gmm-init-mono takes its variances from the first ten lines, and stops if one is 0.
_FLAT_START_LINES = 10
_DITHER = 1e-3  # a deviation, far below the root of Kaldi's variance floor

log = logging.getLogger(__name__)


class _Features:
    """What one pass over the features finds."""

    def __init__(self, table: str, writers: dict[str, str]) -> None:
        self.frames: dict[str, int] = {}
        self.statistics: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(()))
        ranges: list[np.ndarray] = []
        for key, matrix in read_table(table, MATRIX):
            try:
                if not matrix.size:
                    raise InputError("it has no frames.")
                if ranges and matrix.shape[1] != len(ranges[0]):
                    raise InputError(f"it has {matrix.shape[1]} columns, and earlier lines {len(ranges[0])}.")
                self.statistics[writers[key]] = self.statistics[writers[key]] + cmvn_statistics(matrix)
            except InputError as error:
                log.warning("%s is left out: %s", key, error)
                continue
            self.frames[key] = len(matrix)
            if len(ranges) < _FLAT_START_LINES:
                ranges.append(np.ptp(matrix, axis=0))
        if not ranges:
            raise InputError(f"{table}: no line has usable features.")
        self.constant_columns = np.flatnonzero(np.max(ranges, axis=0) == 0)


def _dithered(
    lines: Iterable[tuple[str, np.ndarray]], columns: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    rng = np.random.default_rng(0)
    for key, matrix in lines:
        noisy = matrix.astype(np.float32)
        noisy[:, columns] += rng.normal(0, _DITHER, (len(matrix), len(columns)))
        yield key, noisy


def _alphabet(texts: Sequence[str], frames: int, states_per_frame: float) -> Topology:
    """An HMM for each character of the texts, all of one length, which suits the mean character."""
    characters = tuple(sorted({SPACE, GARBAGE, *(character for text in texts for character in text)}))
    states = round(states_per_frame * frames / max(sum(map(len, texts)), 1))
    return Topology.uniform(characters, min(max(states, 1), STATES_RANGE[1]))


def _lm_words(lm: NgramModel, topology: Topology, arpa: Path) -> list[str]:
    if SPACE_TOKEN in lm.words:
        raise InputError(f"{arpa}: is a model of characters. Kaldi's lexicon needs one of words.")
    if not (words := writable_words(topology, lm.words)):
        raise InputError(f"{arpa}: none of its words can be written with the transcripts' characters.")
    if lost := sorted(set(lm.words) - {*words, BEGIN, END, UNKNOWN}):
        log.info("%d tokens of the LM, such as %s, have characters that no line has.", len(lost), lost[:3])
    return words


def _compiled(lm: NgramModel, words: Sequence[str], arpa: Path) -> bytes:
    """G.fst. It lacks the n-grams of words that cannot be written, and those of the unknown word."""
    with tempfile.TemporaryDirectory() as folder:
        write_arpa(lm, Path(folder, "lm.arpa"))
        write_symbols(Path(folder, "words.txt"), ["" if w == UNKNOWN else w for w in word_symbols(words)])
        command = ["arpa2fst", "--disambig-symbol=#0", "--read-symbol-table=words.txt", "lm.arpa", "-"]
        done = subprocess.run(command, cwd=folder, capture_output=True)
    if done.returncode:
        said = done.stderr.decode(errors="replace").splitlines()
        cause = next((line for line in said if line.startswith("ERROR")), "".join(said[-1:]))
        raise InputError(f"{arpa}: Kaldi's arpa2fst failed: {cause}")
    return done.stdout


def prepare_kaldi(source: Path, arpa: Path, out: Path, states_per_frame: float) -> DataDir:
    """Write `out/data`, whose transcripts are tokens and which has CMVN statistics, and `out/lang`."""
    if not shutil.which("arpa2fst"):
        raise InputError(f"Kaldi's arpa2fst is not on the PATH. Run {INSTALL_KALDI}, and add ENV/bin to it.")
    whole = validate(source, ["ink.scp"]).with_absolute_paths()
    if "feats.scp" not in whole.tables:
        raise InputError(f"{source}: has no feats.scp. Compute features with steps/make_feats.sh.")
    table, data = f"scp:{source / 'feats.scp'}", out / "data"
    features = _Features(table, whole.tables["utt2spk"])
    tables = whole.subset(features.frames).tables
    lines = {key: tokenize(text) for key, text in tables["text"].items()}
    tables["text"] = {key: " ".join(tokens) for key, tokens in lines.items()}
    tables["utt2num_frames"] = {key: str(frames) for key, frames in features.frames.items()}
    topology = _alphabet(
        list(map(detokenize, lines.values())), sum(features.frames.values()), states_per_frame
    )
    lm, written = read_arpa(arpa), [token for line in lines.values() for token in line]
    words = [*writable_words(topology, _lm_words(lm, topology, arpa) + written), UNKNOWN]
    grammar = _compiled(lm, words, arpa)
    log.info("%d words; %d phones of %d states.", len(words), len(topology.sizes), topology.sizes[0])
    with together():
        write_lang(out / "lang", topology, words)
        with atomic_write(out / "lang/G.fst") as stream:
            stream.write(grammar)
        if len(columns := features.constant_columns):
            log.info("Kaldi refuses the constant columns %s, so a copy gets faint noise there.", columns + 1)
            usable = (line for line in read_table(table, MATRIX) if line[0] in lines)
            tables["feats.scp"] = write_archive(data / "feats.ark", _dithered(usable, columns))
        statistics = write_archive(data / "cmvn.ark", sorted(features.statistics.items()))
        directory = DataDir(tables, companions={"cmvn.scp": statistics})
        directory.write(data)
    return directory
