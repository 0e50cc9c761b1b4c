"""What enrolment needs, taken from a packed recogniser or from a recipe's files."""

from functools import partial
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder
from pyhwr.decoder.grammar_file import load_grammar
from pyhwr.decoder.options import SearchOptions
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import find_model, is_recognizer, load_model
from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.ink.document import Document
from pyhwr.reader.bundle import load_bundle
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.transcribing import LEAST_CONFIDENCE, transcribe
from pyhwr.writers.background import Background, load_background
from pyhwr.writers.enrol import Transcriber
from pyhwr.writers.sources import PageReading, ReadLine


def load_for_enrolment(
    model: Path | None, background: Path | None, graph: Path | None, search: SearchOptions
) -> tuple[Model, Background, Transcriber | None]:
    """The transcriber is for lines without a transcript. A model that is not packed needs `graph` for it."""
    hmms, calibration = load_model(model), None
    decoder = Decoder(hmms.topology, load_grammar(graph), search) if graph else None
    if is_recognizer(model):
        packed = load_bundle(model).with_search(search)
        if not (writers := load_background(background) if background else packed.background):
            raise InputError(f"{model}: was packed without a background model. Give --background.")
        if not decoder:  # the calibration was fitted with the recogniser's own graph
            decoder, calibration = packed.decoder(), packed.calibration
    else:
        background = background or find_model(model).with_name("background.mdl")
        if not background.exists():
            raise InputError(
                f"{background}: there is no background model. Make it with pyhwr train-background."
            )
        writers = load_background(background)
    return hmms, writers, partial(transcribe, hmms, decoder, calibration) if decoder else None


def _read_lines(reader: DocumentReader, document: Document) -> list[ReadLine]:
    lines = []
    for page in reader.pages(document):
        for line, _, given, _ in (piece for row in page.rows for piece in row):
            xy = given.ink.xy * [1, -1 if page.result.y_axis == "down" else 1]
            ink = given.ink.moved_to(xy @ ORIENTATION_MATRICES[line.rotation // 90].T)
            is_sure = (
                bool(line.words) and np.mean([word.confidence for word in line.words]) >= LEAST_CONFIDENCE
            )
            lines.append(ReadLine(ink, line.text, bool(is_sure), line.writer))
    return lines


def page_reading(model: Path | None, profiles: Path, by_writer: bool) -> PageReading | None:
    """As `pyhwr recognize` finds and reads lines. None for a model that is not packed."""
    if not is_recognizer(model):
        if by_writer:
            raise InputError(f"{model}: is not packed, so it cannot find writers. Use pyhwr pack-recognizer.")
        return None
    known = profiles if by_writer and profiles.is_dir() else None
    return partial(_read_lines, DocumentReader(model, profiles=known, by_writer=by_writer))
