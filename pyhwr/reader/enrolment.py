"""What enrolment needs, taken from a packed recogniser or from a recipe's files."""

from functools import partial
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder
from pyhwr.decoder.grammar_file import load_grammar
from pyhwr.decoder.options import SearchOptions
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import find_model, is_recognizer, load_model
from pyhwr.reader.bundle import load_bundle
from pyhwr.reader.transcribing import transcribe
from pyhwr.writers.background import Background, load_background
from pyhwr.writers.enrol import Transcriber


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
