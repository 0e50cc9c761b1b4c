"""pyctcdecode and flashlight-text, as a script for a Python of their own, since the first needs NumPy 1.

It reads `labels.json`, `words.arpa` and `scores.npz` in the current folder. For each line of its input, a
JSON object of a peer's name, its settings and keys, it prints the texts and the processor time of decoding.
"""

import json
import sys
import time
from functools import cache
from itertools import takewhile
from pathlib import Path

import numpy as np


def labels():
    return json.loads(Path("labels.json").read_text(encoding="utf-8"))


@cache
def _pyctcdecode():
    from pyctcdecode import build_ctcdecoder

    return build_ctcdecoder(labels(), "words.arpa")


def pyctcdecode(weight, bonus, beam, unknown=-10.0):
    decoder = _pyctcdecode()
    decoder.reset_params(alpha=float(weight), beta=float(bonus), unk_score_offset=float(unknown))
    return lambda scores: decoder.decode(scores, beam_width=beam)


@cache
def _flashlight():
    from flashlight.lib.text import decoder, dictionary
    from flashlight.lib.text.decoder.kenlm import KenLM

    column = {label: number for number, label in enumerate(labels())}
    with Path("words.arpa").open(encoding="utf-8") as arpa:
        lines = iter(arpa)
        next(line for line in lines if line.startswith("\\1-grams:"))
        listed = [line.split()[1] for line in takewhile(str.strip, lines)]
    words = ["<unk>", *(word for word in listed if word[0] != "<" and set(word) <= column.keys())]
    lm, trie = KenLM("words.arpa", dictionary.Dictionary(words)), decoder.Trie(len(column), column[" "])
    for number, word in enumerate(words[1:], 1):
        trie.insert([column[letter] for letter in f"{word} "], number, lm.score(lm.start(False), number)[1])
    trie.smear(decoder.SmearingMode.MAX)
    return decoder, lm, trie, words, column


def flashlight(weight, bonus, beam, tokens=8, threshold=25.0):
    module, lm, trie, words, column = _flashlight()
    options = module.LexiconDecoderOptions(
        beam_size=beam,
        beam_size_token=tokens,
        beam_threshold=threshold,
        lm_weight=weight * np.log(10),
        word_score=bonus,
        unk_score=-np.inf,
        sil_score=0,
        log_add=True,
        criterion_type=module.CriterionType.CTC,
    )
    decoder = module.LexiconDecoder(options, trie, lm, column[" "], column[""], 0, [], False)
    space = np.full((1, len(column)), -30, np.float32)  # its words end in a space, and so must the line
    space[0, column[" "]] = 0

    def decode(scores):
        scores = np.concatenate([scores, space])
        found = decoder.decode(scores.ctypes.data, *scores.shape)
        return " ".join(words[word] for word in found[0].words if word >= 0) if found else ""

    return decode


def main():
    scores = dict(np.load("scores.npz"))
    for request in map(json.loads, sys.stdin):
        decode = {"pyctcdecode": pyctcdecode, "flashlight": flashlight}[request["peer"]](
            **request["settings"]
        )
        began = time.process_time()
        texts = [decode(scores[key]) for key in request["keys"]]
        print(json.dumps({"texts": texts, "seconds": time.process_time() - began}), flush=True)


if __name__ == "__main__":
    main()
