from dataclasses import replace

import numpy as np

from pyhwr import Recognizer
from pyhwr.ink.files.read import from_arrays
from pyhwr.lattice.text_rescore import RescoreOptions
from pyhwr.lm.neural import NeuralLm
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.rescoring import PageRescorer
from tests.reader.test_recognizer import page

LINES = ["we go to day after day", "and then come back"]


class Prefers:
    def __init__(self, word):
        self.word, self.contexts = word, []

    def costs(self, context, texts):
        self.contexts.append(context)
        return np.array([-99.0 * (self.word in text.split()) for text in texts])


def read_with(model, strokes):
    reader = DocumentReader()
    reader.lines = replace(reader.lines, tuning=replace(reader.lines.tuning, neural=RescoreOptions(beam=99)))
    reader.rescorer = PageRescorer(model, reader.bundle.packs[0])
    return reader.read(from_arrays(strokes), "the ink")


def test_words_boxes_and_blocks_follow_the_new_text():
    strokes = page(LINES)
    before = Recognizer().recognize(strokes)
    others = (word for text in before.lines[0].alternatives for word in text.split())
    rival = next(word for word in others if word.lower() not in before.text.lower().split())
    after = read_with(model := Prefers(rival), strokes)
    line = after.lines[0]
    assert rival in line.text.split() and line.text.split() == [word.text for word in line.words]
    assert next(word for word in line.words if word.text == rival).confidence > 0.5
    assert {n for word in line.words for n in word.strokes} == {
        n for word in before.lines[0].words for n in word.strokes
    }
    assert after.blocks[0].text.startswith(line.text)
    assert [context.strip() for context in model.contexts] == ["", line.text]


def test_a_word_that_the_ink_does_not_allow_cannot_win():
    assert read_with(Prefers("elephant"), page(LINES[1:])).text == LINES[1]


def test_a_real_causal_model_is_used(tiny_neural_lm, monkeypatch):
    """The model is asked about each line's rival texts, and its costs decide among them."""
    strokes, asked, costs = page(LINES), [], NeuralLm.costs

    def recorded(lm, context, texts):
        asked.append((context, texts, costs(lm, context, texts)))
        return asked[-1][2]

    monkeypatch.setattr(NeuralLm, "costs", recorded)
    result = (recognizer := Recognizer(neural_lm=tiny_neural_lm)).recognize(strokes)
    assert [context.strip() for context, *_ in asked] == ["", result.lines[0].text]
    assert all(len(texts) > 1 and np.ptp(found) > 0 for _, texts, found in asked)

    rival = next(text for text in asked[0][1] if text.split()[1] != result.text.split()[1])
    monkeypatch.setattr(NeuralLm, "costs", lambda lm, context, texts: -999.0 * (np.array(texts) == rival))
    assert recognizer.recognize(strokes).text.split()[:2] == rival.split()[:2]
