"""Makes the scores and the LM for the benchmark `ctc`: python -m tests.bench.ctc_scores DATA TEXT OUT

DATA is from `pyhwr prepare-iamondb`, and TEXT has `.txt.gz` files. A CTC output layer is trained with PyTorch
on the shipped network's last hidden layer. It then scores lines of `valid1`, to tune on, and of `valid2`.
"""

import json
import sys
from pathlib import Path

import numpy as np
import torch

from pyhwr.base.files import read_text
from pyhwr.features.extract import extract
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed, write_lines
from pyhwr.formats.tables import read_table
from pyhwr.hmm.model_file import load_model
from pyhwr.ink.ink import Ink
from pyhwr.lm.arpa import write_arpa
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.tokens import normalize_spacing

EPOCHS, BATCH = 4, 4


def hidden_lines(model, folder, count):
    """The key, the text and the (1, units, frames) hidden layer of lines from all through a folder."""
    texts = read_keyed(folder / "text")
    chosen = set([*texts][:: len(texts) // count][:count])
    for key, matrix in read_table(f"scp:{folder / 'ink.scp'}", MATRIX):
        if key in chosen:
            hidden = model.emission.hidden(extract(Ink.from_matrix(matrix), model.frontend).matrix)
            yield key, normalize_spacing(texts[key]), torch.tensor(hidden).T[None]


def trained_layer(lines, labels):
    torch.manual_seed(0)
    layer = torch.nn.Conv1d(lines[0][2].shape[1], len(labels), 3, padding="same")
    optimizer = torch.optim.Adam(layer.parameters(), 3e-3)
    for _ in range(EPOCHS):
        for step, index in enumerate(torch.randperm(len(lines)), 1):
            _, text, hidden = lines[index]
            scores, target = layer(hidden)[0].T.log_softmax(1), torch.tensor([*map(labels.index, text)])
            torch.nn.functional.ctc_loss(
                scores, target, [len(scores)], [len(text)], zero_infinity=True
            ).backward()
            if step % BATCH == 0:
                optimizer.step()
                optimizer.zero_grad()
        optimizer.param_groups[0]["lr"] *= 0.6
    return layer.requires_grad_(False)


def make(data, text, out, training_lines=900, scored_lines=100):
    model = load_model(None)
    train = [*hidden_lines(model, data / "train", training_lines)]
    scored = [
        line for name in ("valid1", "valid2") for line in hidden_lines(model, data / name, scored_lines)
    ]
    labels = ["", *sorted({character for _, line, _ in train for character in line})]
    layer = trained_layer(train, labels)
    write_lines(out / "text", ((key, line) for key, line, _ in scored))
    (out / "labels.json").write_text(json.dumps(labels))
    scores = {key: layer(hidden)[0].T.log_softmax(1).contiguous().numpy() for key, _, hidden in scored}
    np.savez(out / "scores.npz", **scores)
    lines = (line for path in sorted(text.glob("*.txt.gz")) for line in read_text(path).splitlines())
    write_arpa(
        estimate((normalize_spacing(line).split() for line in lines), 3, None, [1, 1, 2]), out / "words.arpa"
    )


if __name__ == "__main__":
    make(*map(Path, sys.argv[1:]))
