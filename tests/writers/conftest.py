from itertools import islice
from typing import NamedTuple

import numpy as np
import pytest

from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.data.synthetic import sentences, synthetic_lines
from pyhwr.decoder.grammar import word_grammar
from pyhwr.decoder.grammar_file import save_grammar
from pyhwr.features.extract import extract
from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.adapt import TranscribedLine
from pyhwr.hmm.model_file import save_model
from pyhwr.ink.synthetic import Hand, synthesize
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.tokens import tokenize
from pyhwr.writers.background import Background, save_background
from pyhwr.writers.features import point_features
from pyhwr.writers.options import FeatureSet
from pyhwr.writers.scratch import train_from_scratch

TEXTS = list(islice(sentences(), 120))
HANDS = {
    "ann": Hand(slant=-0.7, width=0.7, size=80, speed=7),
    "bob": Hand(slant=0.35, width=1.25, size=150, pen_lifts=0.7, speed=13),
    "eve": Hand(slant=-0.15, width=1.0, wobble=0.02, marks_last=True),
}


class System(NamedTuple):
    folder: object  # with final.mdl, background.mdl, graph, and the data directory train
    model: object
    backgrounds: dict


@pytest.fixture(scope="session")
def write():
    """Synthetic lines by one of `HANDS`, with sentences that training has not seen."""

    def lines(writer, start, stop):
        texts = enumerate(TEXTS[80 + start : 80 + stop], start)
        return [InkLine(f"{writer}-{n:02}", writer, t, synthesize(t, HANDS[writer], n)) for n, t in texts]

    return lines


@pytest.fixture(scope="session")
def system(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("system"), list(synthetic_lines(TEXTS[:80]))
    examples = [TranscribedLine(extract(line.ink, FrontEnd()).matrix, line.text) for line in lines]
    model = train_from_scratch(examples, FrontEnd(), tuple(sorted(set("".join(TEXTS)))))
    backgrounds = {
        kind: Background.train(np.concatenate([point_features(x.ink, kind)[::3] for x in lines]), kind, 32)
        for kind in FeatureSet
    }
    write_ink_dir(folder / "train", lines[:5])
    save_model(model, folder / "final.mdl")
    save_background(backgrounds[FeatureSet.portable], folder / "background.mdl")
    save_grammar(word_grammar(estimate(map(tokenize, TEXTS), 2), model.topology.characters), folder / "graph")
    return System(folder, model, backgrounds)
