#!/usr/bin/env python3
"""Train the writer embedding to tell the writers of data directories apart.

A line competes only with the writers of its own directory, and is made to look like other devices' ink. So
knowing the device gains nothing.
"""

import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import torch
import typer
from torch import Tensor, nn

from pyhwr.base.allocator import keep_freed_memory
from pyhwr.base.errors import InputError
from pyhwr.base.simd import has_fast_bfloat16
from pyhwr.cli.script import run_script
from pyhwr.data.transcribed import read_ink_dir
from pyhwr.ink.ink import Ink
from pyhwr.nnet.distort import as_another_device
from pyhwr.nnet.muon import Muon
from pyhwr.nnet.network import BLOCK_TAPS, STEM_TAPS, SUBSAMPLING, dilation
from pyhwr.nnet.torch_network import Convolution
from pyhwr.writers.embedding import WriterModel, levelled, path_features, save_writer_model

FEATURES, STEM, CHANNELS, BLOCKS, WIDE, DIMENSION = 7, 64, 128, 6, 384, 128
BATCH, LENGTHS = 64, (240, 360, 540)  # excerpts, and their points
MOST_PER_WRITER, FEWEST_POINTS = 120, 1500
MARGIN, SHARPNESS = 0.2, 24.0
# Each writer also lends their ink to two more, who lean and stretch it. A matrix acts on rows of points.
VARIANTS = np.array([np.eye(2), [[1.2, 0], [0.25, 1]], [[0.83, 0], [-0.25, 1]]])


class Corpus(NamedTuple):
    writers: list[list[Ink]]  # levelled lines
    share: float


def read_corpus(argument: str) -> Corpus:
    folder, _, share = argument.rpartition(":")
    lines = defaultdict(list)
    for _, writer, _, ink in read_ink_dir(Path(folder)):
        if len(lines[writer]) < MOST_PER_WRITER:
            with suppress(InputError):
                lines[writer].append(levelled(Ink(ink.xy, ink.starts)))
    enough = [
        own for own in lines.values() if sum(len(path_features(ink)) for ink in own[:20]) >= FEWEST_POINTS
    ]
    print(f"{folder}: {len(enough)} of {len(lines)} writers have enough ink", flush=True)
    return Corpus(enough, float(share))


def excerpt(lines: list[Ink], variant: np.ndarray, length: int, rng: np.random.Generator) -> np.ndarray:
    """(length, FEATURES) from one or more of a writer's lines."""
    size, width, slant, slope, lift = rng.standard_normal(5)
    change = np.array([[np.exp(0.05 * width), 0.01 * slope], [0.04 * slant, 1]]) * np.exp(0.1 * size)
    parts: list[np.ndarray] = []
    while (lacking := length - sum(map(len, parts))) > 0:
        line = lines[rng.integers(len(lines))]
        first = rng.integers(max(line.num_strokes - lacking // 25, 1))
        ink = line.select(np.arange(first, min(first + 2 + lacking // 12, line.num_strokes)))
        xy = (ink.xy - [ink.xy[:, 0].mean(), -0.08 * lift]) @ variant @ change
        xy += rng.normal(0, 0.02 * rng.random() * (rng.random() < 0.3), xy.shape)
        features = path_features(ink.moved_to(as_another_device(ink, xy, 0.35, rng)))
        parts.append(features[rng.integers(max(len(features) - lacking, 0) + 1) :][:lacking])
    return np.concatenate(parts)


class Embedder(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = Convolution(FEATURES, STEM, STEM_TAPS)
        self.reduce = Convolution(STEM, CHANNELS, STEM_TAPS, stride=SUBSAMPLING)
        self.blocks = nn.ModuleList(
            Convolution(CHANNELS, CHANNELS, BLOCK_TAPS, dilation(n)) for n in range(BLOCKS)
        )
        self.wide = Convolution(CHANNELS, WIDE, 1)
        self.embed = nn.Linear(2 * WIDE, DIMENSION, bias=False)
        self.norm = nn.BatchNorm1d(DIMENSION, affine=False)

    def forward(self, features: Tensor) -> Tensor:
        """(lines, points, FEATURES) to (lines, DIMENSION) unit vectors."""
        with torch.autocast("cpu", torch.bfloat16, enabled=has_fast_bfloat16()):
            x = self.reduce(self.stem(features[:, None].permute(0, 3, 1, 2)))
            for block in self.blocks:
                x = x + block(x)
            x = self.wide(x)
        frames = x.permute(0, 2, 3, 1)[:, 0].float()
        mean = frames.mean(dim=1)
        deviation = (frames.square().mean(dim=1) - mean.square() + 1e-4).sqrt()
        return nn.functional.normalize(self.norm(self.embed(torch.cat([mean, deviation], dim=1))))

    def exported(self) -> WriterModel:
        gain = (self.norm.running_var + self.norm.eps).rsqrt()
        tensors = {
            "embed.weight": self.embed.weight * gain[:, None],
            "embed.bias": -self.norm.running_mean * gain,
        }
        for layer, module in self.named_modules():
            if isinstance(module, Convolution):
                tensors |= {f"{layer}.{part}": tensor for part, tensor in module.exported().items()}
        return WriterModel({name: tensor.detach().numpy() for name, tensor in tensors.items()})


def main(
    data: Annotated[list[str], typer.Argument(help="Data directories, each as DIR:SHARE of the excerpts.")],
    model: Annotated[Path, typer.Argument(help="The file to write.")],
    steps: int = 9000,
    rate: Annotated[float, typer.Option(help="The highest learning rate.")] = 0.004,
    seed: int = 0,
) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    keep_freed_memory()
    rng, corpora = (
        np.random.default_rng(seed),
        [corpus for corpus in map(read_corpus, data) if corpus.writers],
    )
    classes = [(n, own, v) for n, corpus in enumerate(corpora) for own in corpus.writers for v in VARIANTS]
    if not classes:
        raise InputError(f"no writer has {FEWEST_POINTS} points of ink, which is about two lines.")
    corpus_of = torch.tensor([number for number, *_ in classes])
    chances = np.array([corpora[number].share / len(corpora[number].writers) for number, *_ in classes])
    network, centres = Embedder(), nn.Parameter(0.1 * torch.randn(len(classes), DIMENSION))
    matrices = [p for p in network.parameters() if p.ndim == 2]
    optimizers = [
        Muon(matrices, 0.05, torch.bfloat16 if has_fast_bfloat16() else torch.float32),
        torch.optim.AdamW([centres, *(p for p in network.parameters() if p.ndim != 2)], weight_decay=0),
    ]
    right = []
    for step in range(1, steps + 1):
        chosen, length = rng.choice(len(classes), BATCH, p=chances / chances.sum()), rng.choice(LENGTHS)
        features = torch.from_numpy(np.array([excerpt(*classes[n][1:], length, rng) for n in chosen]))
        truth, done = torch.from_numpy(chosen), step / steps
        cosines = network(features) @ nn.functional.normalize(centres).T
        cosines = cosines.masked_fill(corpus_of[truth, None] != corpus_of, -10)
        margins = MARGIN * min(3 * done, 1) * nn.functional.one_hot(truth, len(classes))
        nn.functional.cross_entropy(SHARPNESS * (cosines - margins), truth).backward()
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = rate * min(done / 0.02, 1, (1.005 - done) / 0.7)
            optimizer.step()
            optimizer.zero_grad()
        right.append((cosines.argmax(dim=1) == truth).float().mean().item())
        if step % 500 == 0 or step == steps:
            save_writer_model(network.exported(), model)
            print(f"step {step}, {time.process_time():.0f} s: {np.mean(right[-500:]):.1%} right", flush=True)


if __name__ == "__main__":
    run_script(main)
