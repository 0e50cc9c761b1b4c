"""A Gaussian model with its words, LM and transcripts, as the folder that Kaldi's programs read."""

import logging
import zipfile
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import together
from pyhwr.formats.keyed import read_keyed, write_keyed
from pyhwr.hmm.kaldi_lang import writable_words
from pyhwr.hmm.kaldi_model import export_model
from pyhwr.hmm.model_file import load_model
from pyhwr.lm.arpa import read_arpa, write_arpa
from pyhwr.lm.tokens import tokenize

log = logging.getLogger(__name__)


@together()
def export_system(
    model: Path, folder: Path, lm: Path | None, order: int, text: str | None, word_ins_penalty: float
) -> None:
    """The words are those of `lm` and `text`, or with neither the model's characters."""
    if zipfile.is_zipfile(folder / "final.mdl"):
        raise InputError(f"{folder}: holds a final.mdl of pyhwr's, which would be lost. Name another folder.")
    hmms, ngrams = load_model(model), read_arpa(lm, order) if lm else None
    transcripts = {key: tokenize(line) for key, line in read_keyed(text).items()} if text else {}
    tokens = [*(ngrams.words if ngrams else []), *(token for line in transcripts.values() for token in line)]
    words = writable_words(
        hmms.topology, tokens if lm or text else [c for c in hmms.topology.characters if c != " "]
    )
    if not words:
        raise InputError(f"{lm or text}: none of its words can be written with the model's characters.")
    export_model(hmms, folder, words, word_ins_penalty)
    if ngrams:
        write_arpa(ngrams, folder / "lang/G.arpa")
    if text:
        ids = {word: str(index) for index, word in enumerate(words, 1)}
        usable = {key: line for key, line in transcripts.items() if line and ids.keys() >= set(line)}
        write_keyed(
            folder / "text.int", {key: " ".join(ids[t] for t in line) for key, line in usable.items()}
        )
        if left_out := sorted(transcripts.keys() - usable.keys()):
            log.warning(
                "%d lines, such as %s, are empty or have characters that the model lacks.",
                len(left_out),
                left_out[0],
            )
    log.info("Wrote %d HMMs and %d words to %s.", len(hmms.topology.characters), len(words), folder)
