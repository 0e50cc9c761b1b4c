"""What a page's lines are read with."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import fingerprint
from pyhwr.ink.document import Page
from pyhwr.ink.ink import Ink
from pyhwr.lattice.lattice import CompactLattice
from pyhwr.lm.ngram import NgramModel
from pyhwr.reader.bundle import Bundle
from pyhwr.reader.confidence import Calibration
from pyhwr.reader.describe import describe, placed
from pyhwr.reader.detection import Candidate, Detector, free_text
from pyhwr.reader.language import LanguagePack
from pyhwr.reader.line_breaks import in_context
from pyhwr.reader.reading import Reading, ScoredLine, read_scored, score_line
from pyhwr.reader.repeats import Alternatives, with_repeats
from pyhwr.reader.result import Line
from pyhwr.reader.tuning import Tuning

T = TypeVar("T")

MEMORY_BYTES = 2**27
_ENTRY_BYTES = 2**13  # roughly, for a line's words and all else that is not an array


def _array_bytes(value: object) -> int:
    if isinstance(value, tuple | CompactLattice | Ink):
        return sum(map(_array_bytes, value if isinstance(value, tuple) else vars(value).values()))
    return value.nbytes if isinstance(value, np.ndarray) else 0


class LineMemory:
    """What was last worked out for each line, so that only changed lines are read again. For one thread."""

    def __init__(self, most_bytes: int = MEMORY_BYTES) -> None:
        self._entries: LRUCache[bytes, Any] = LRUCache(
            most_bytes, lambda value: min(_ENTRY_BYTES + _array_bytes(value), most_bytes)
        )

    def recall(self, name: str, arrays: Iterable[np.ndarray], work_out: Callable[[], T]) -> T:
        """What `work_out` gave for this name and these arrays, if that is still known."""
        digest = hashlib.sha256(name.encode())
        for array in arrays:
            digest.update(array.size.to_bytes(8) + array.tobytes())
        if (key := digest.digest()) not in self._entries:
            self._entries[key] = work_out()
        return self._entries[key]


class Decoders(Mapping[str, Decoder]):
    """A decoder for each language by its code, which is built or loaded when it is first asked for."""

    def __init__(
        self, bundle: Bundle, packs: Sequence[LanguagePack], lm: NgramModel | None, words: Sequence[str]
    ) -> None:
        self.packs = {pack.code: pack for pack in packs}
        self._build: Callable[[LanguagePack], Decoder] = lambda pack: bundle.decoder(lm, words, pack)
        self._built: dict[str, Decoder] = {}

    def __getitem__(self, code: str) -> Decoder:
        if code not in self._built:
            self._built[code] = self._build(self.packs[code])
        return self._built[code]

    def __iter__(self) -> Iterator[str]:
        return iter(self.packs)

    def __len__(self) -> int:
        return len(self.packs)


@dataclass(frozen=True)
class LineReader:
    """memory: may be shared by readers that differ only in their model."""

    model: Model
    decoders: Decoders
    detector: Detector
    tuning: Tuning
    calibration: Calibration | None = None
    memory: LineMemory | None = None

    @classmethod
    def of(
        cls,
        bundle: Bundle,
        languages: Sequence[str] = (),
        lm: NgramModel | None = None,
        words: Sequence[str] = (),
    ) -> "LineReader":
        """For these languages, as `Bundle.packs_for` takes them. `lm` takes the place of each word model."""
        packs = bundle.packs_for(languages)
        decoders = Decoders(bundle, packs, lm, words)
        if lm or len(packs) == 1 or languages:
            for code in decoders if languages else [packs[0].code]:
                decoders[code]  # what the user gave fails now, and not as a line that cannot be read
        return cls(bundle.model, decoders, Detector(packs, bundle.tuning), bundle.tuning, bundle.calibration)

    @property
    def main_decoder(self) -> Decoder:
        return next(iter(self.decoders.values()))

    def score(self, ink: Ink) -> ScoredLine:
        """`ink` is one upright line, with y up."""
        times = [] if ink.time is None else [ink.time]
        return self._recall("score", [ink.xy, ink.starts, *times], lambda: score_line(ink, self.model))

    def candidates(self, lines: Sequence[ScoredLine]) -> list[tuple[Candidate, ...]]:
        """For the lines of a page, the languages that each may be in."""
        if len(self.decoders) == 1:
            return [(Candidate(next(iter(self.decoders)), 0.0),)] * len(lines)
        return self.detector.candidates([free_text(line.scores, self.model.topology) for line in lines])

    def decode(self, line: ScoredLine, candidates: Sequence[Candidate]) -> Reading:
        times = [] if line.ink.time is None else [line.ink.time]
        return self._recall(
            f"decode {candidates}",
            [line.ink.xy, line.ink.starts, line.stroke_numbers, *times],
            lambda: read_scored(line, self.model, self.decoders, candidates, self.tuning),
        )

    def read(self, ink: Ink) -> Reading:
        """One upright line by itself, with y up."""
        line = self.score(ink)
        return self.decode(line, *self.candidates([line]))

    def text_of(self, reading: Reading) -> str:
        return self.decoders[reading.language].grammar.text(reading.lattice.words_on(reading.path))

    def with_repeats(self, readings: list[Reading]) -> list[Reading]:
        """The readings of a page's lines, in which a word that other lines have too is likelier."""
        if len(readings) < 2 or not self.tuning.repeat_share:
            return readings

        def alternatives(reading: Reading) -> Alternatives:
            decoder = self.decoders[reading.language]
            scales = decoder.options.scales
            return self.once(
                "repeats", reading, lambda: Alternatives.of(reading.lattice, decoder.grammar, scales)
            )

        lattices = [reading.lattice for reading in readings]
        changed = with_repeats(lattices, list(map(alternatives, readings)), self.tuning.repeat_share)
        return list(map(self.with_lattice, readings, changed))

    def in_context(self, readings: list[Reading]) -> list[Reading]:
        """The readings of a block's lines, rescored with LM context across the breaks within a language."""
        lattices = []
        for language, run in groupby(readings, lambda reading: reading.language):
            own, decoder = [reading.lattice for reading in run], self.decoders[language]
            lattices += (
                in_context(decoder.grammar, own, decoder.options.scales, self.tuning) if own[1:] else own
            )
        return list(map(self.with_lattice, readings, lattices))

    def with_lattice(self, reading: Reading, lattice: CompactLattice) -> Reading:
        return reading.with_lattice(lattice, self.decoders[reading.language].options.scales)

    def describe(self, reading: Reading, ink: Page, page: int) -> Line:
        """`ink` is the line in the input's coordinates, with the input's stroke numbers."""
        decoder, subsampling = self.decoders[reading.language], self.model.emission.subsampling
        line = self.once(
            "describe", reading, lambda: describe(reading, decoder, subsampling, self.calibration)
        )
        return replace(placed(line, ink, page), language=reading.language)

    def once(self, step: str, reading: Reading, work_out: Callable[[], T]) -> T:
        """The outcome of a step that depends only on its name and the reading; from memory if possible."""
        lattice = reading.lattice
        arrays = [lattice.word, lattice.graph_cost, lattice.acoustic_cost, reading.path, reading.row_strokes]
        return self._recall(f"{step} {reading.language}", arrays, work_out)

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self.model)

    def _recall(self, step: str, arrays: list[np.ndarray], work_out: Callable[[], T]) -> T:
        """Why a line cannot be read is remembered too."""

        def outcome() -> T | str:
            try:
                return work_out()
            except InputError as error:
                return str(error)

        found = self.memory.recall(step + self._fingerprint, arrays, outcome) if self.memory else outcome()
        if isinstance(found, str):
            raise InputError(found)
        return found
