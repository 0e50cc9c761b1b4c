#!/usr/bin/env python3
"""Train the stroke classifier on the pages of make_pages.py. It keeps the shipped weights for headings."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

import numpy as np
import torch
import typer
from torch import Tensor
from torch.nn import functional

from pyhwr.cli.script import run_script
from pyhwr.nnet.muon import Muon
from pyhwr.reader.layout.graph import NEIGHBOURS, StrokeGraph
from pyhwr.reader.layout.kinds import SYMBOLS, Kind
from pyhwr.reader.layout.model import LayoutModel, load_layout_model, save_layout_model
from pyhwr.reader.layout.network import ORIENTATIONS, Scores, forward

NODE_WIDTH, HIDDEN_WIDTH, EDGE_WIDTH, LAYERS = 96, 144, 32, 6
BATCH_STROKES = 1300
# The neighbours that each pool starts with: earlier, later, larger, near, left and right.
POOLS = ([0, 2], [1, 3], [4, 5], [6, 7, 8, 9, 14, 15], [10, 11], [12, 13])
Example = dict[str, np.ndarray]
# What `forward` needs of numpy.
TORCH = SimpleNamespace(
    take=lambda rows, index, axis: rows.index_select(axis, index.ravel()).view(*index.shape, -1),
    maximum=lambda x, _: x.relu_(),
    concatenate=torch.cat,
)


def read_pages(path: Path) -> list[Example]:
    arrays = dict(np.load(path))
    stops = arrays.pop("sizes").cumsum()
    return [{name: rows[a:b] for name, rows in arrays.items()} for a, b in pairwise([0, *stops])]


def initial_weights(page: Example) -> dict[str, Tensor]:
    node_features, edge_features = page["nodes"].shape[-1], page["edges"].shape[-1]
    layers = {
        "shape": (node_features, HIDDEN_WIDTH),
        "embed": (HIDDEN_WIDTH, NODE_WIDTH),
        "links": (EDGE_WIDTH, 1),
    }
    layers |= {
        name: (NODE_WIDTH, n)
        for name, n in (("kinds", len(Kind)), ("orientations", ORIENTATIONS), ("lone", 1))
    }
    for layer in map(str, range(LAYERS)):
        layers[f"{layer}/gather"] = (NODE_WIDTH + (1 + len(POOLS)) * EDGE_WIDTH, HIDDEN_WIDTH)
        layers[f"{layer}/update"] = (HIDDEN_WIDTH, NODE_WIDTH)
    unbiased = {}
    for layer in [*map(str, range(LAYERS)), "pairs"]:
        unbiased[f"{layer}/edge"] = (edge_features if layer == "0" else EDGE_WIDTH, EDGE_WIDTH)
        layers[f"{layer}/own"] = unbiased[f"{layer}/theirs"] = (NODE_WIDTH, EDGE_WIDTH)
    weights = {
        name: torch.randn(shape) / shape[0] ** 0.5 * (0.3 if name.endswith(("own", "theirs")) else 1)
        for name, shape in (layers | unbiased).items()
    }
    pools = [[1.5 * (slot in pool) / len(pool) + 0.03 for slot in range(NEIGHBOURS)] for pool in POOLS]
    weights |= {f"{layer}/pools": torch.tensor(pools) for layer in range(LAYERS)}
    return weights | {f"{name}/bias": torch.zeros(shape[1]) for name, shape in layers.items()}


def batches(pages: Sequence[Example]) -> Iterator[dict[str, Tensor]]:
    """Pages joined into one graph. `member` is (strokes, pages), with a 1 at each stroke's page."""
    sizes = np.array([len(page["kinds"]) for page in pages])
    for group in np.split(
        np.arange(len(pages)), np.flatnonzero(np.diff(sizes.cumsum() // BATCH_STROKES)) + 1
    ):
        batch = {name: torch.from_numpy(np.concatenate([pages[n][name] for n in group])) for name in pages[0]}
        page = torch.from_numpy(np.repeat(np.arange(len(group)), sizes[group]))
        firsts = torch.from_numpy(sizes[group].cumsum() - sizes[group])
        yield batch | {
            "neighbours": batch["neighbours"] + firsts[page, None],
            "member": functional.one_hot(page),
        }


def run(weights: dict[str, Tensor], batch: dict[str, Tensor]) -> Scores:
    member = batch["member"].float()
    pool = (member / member.sum(0)).T
    graph = StrokeGraph(batch["nodes"].float(), batch["neighbours"], batch["edges"].float())  # type: ignore[arg-type]
    return forward(weights, graph, lambda x: member @ (pool @ x), TORCH)


def allowed_kinds(batch: dict[str, Tensor]) -> Tensor:
    """(strokes, kinds) whether a stroke's label allows each."""
    return (batch["kinds"].long()[:, None] >> torch.arange(len(Kind)) & 1).bool()


def loss(scores: Scores, batch: dict[str, Tensor]) -> Tensor:
    """Summed over strokes. Those of small pages count more, or single characters would hardly count."""
    allowed, links, member = allowed_kinds(batch), batch["links"], batch["member"].float()
    weight = (8 / (member @ member.sum(0))).clamp(min=1)
    log_kinds = scores.kinds.log_softmax(1)
    # Writing and formulas are what matters most, so the other kinds count once more as one.
    marks = ~torch.isin(torch.arange(len(Kind)), torch.tensor(SYMBOLS))
    roughly = allowed | (marks & (allowed & marks).any(1, keepdim=True))
    total = -sum(
        share * log_kinds.masked_fill(~mask, -1e4).logsumexp(1)
        for share, mask in ((0.5, allowed), (1, roughly))
    )
    writing = batch["kinds"] == 1 << Kind.writing
    turns = functional.cross_entropy(scores.orientations, batch["orientations"].long(), reduction="none")
    lone = functional.binary_cross_entropy_with_logits(
        scores.single_word, batch["lone"].float(), reduction="none"
    )
    linked = functional.binary_cross_entropy_with_logits(scores.links, (links == 1).float(), reduction="none")
    total = total + 0.2 * turns * writing + 0.4 * lone + 0.25 * (linked * (links >= 0)).sum(1)
    return (weight * total).sum() / BATCH_STROKES


@torch.no_grad()
def report(weights: dict[str, Tensor], pages: Sequence[Example]) -> str:
    wrong: dict[str, list[Tensor]] = defaultdict(list)
    for batch in batches(pages):
        scores, allowed, writing = (
            run(weights, batch),
            allowed_kinds(batch),
            batch["kinds"] == 1 << Kind.writing,
        )
        best = scores.kinds.argmax(1)
        wrong["kinds"].append(~allowed[torch.arange(len(best)), best])
        wrong["writing"].append(best[writing] != Kind.writing)
        wrong["formulas"].append(best[batch["kinds"] == 1 << Kind.formula] != Kind.formula)
        wrong["links"].append(((scores.links > 0) != batch["links"])[batch["links"] >= 0])
        wrong["orientations"].append((scores.orientations.argmax(1) != batch["orientations"])[writing])
    return ", ".join(f"{name} {torch.cat(parts).float().mean():.2%}" for name, parts in wrong.items())


def train(
    weights: dict[str, Tensor], pages: list[Example], epochs: int, rate: float, seed: int
) -> Iterator[int]:
    """Yields the number of each epoch at its end."""
    matrices = {name for name, w in weights.items() if w.ndim == 2 and w.shape[1] >= EDGE_WIDTH}
    others = [w for name, w in weights.items() if name not in matrices]
    optimizers = [
        Muon([w for name, w in weights.items() if name in matrices], 0.03, torch.float32),
        torch.optim.AdamW(others, weight_decay=0, fused=True),
    ]
    rng, done = np.random.default_rng(seed), 0.0
    strokes = epochs * sum(len(page["kinds"]) for page in pages)
    for epoch in range(1, epochs + 1):
        for batch in batches([pages[n] for n in rng.permutation(len(pages))]):
            loss(run(weights, batch), batch).backward()
            torch.nn.utils.clip_grad_norm_(weights.values(), 1.0, foreach=True)
            done += len(batch["kinds"]) / strokes
            for optimizer in optimizers:
                optimizer.param_groups[0]["lr"] = rate * min(done / 0.02, 1, max(1.01 - done, 0) / 0.8)
                optimizer.step()
                optimizer.zero_grad()
        yield epoch


def main(
    model: Annotated[Path, typer.Argument(help="The file to write, after each epoch.")],
    valid: Annotated[Path, typer.Argument(help="Validation pages.")],
    training: Annotated[list[Path], typer.Argument(help="Training pages.")],
    epochs: int = 6,
    rate: Annotated[float, typer.Option(help="The highest learning rate.")] = 0.006,
    seed: int = 0,
) -> None:
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    pages, held_out = [page for path in training for page in read_pages(path)], read_pages(valid)
    weights = {name: w.requires_grad_() for name, w in initial_weights(pages[0]).items()}
    for epoch in train(weights, pages, epochs, rate, seed):
        arrays = {name: w.detach().numpy() for name, w in weights.items()}
        save_layout_model(LayoutModel(arrays, load_layout_model().headings), model)
        errors = report(weights, held_out)
        print(f"epoch {epoch}, {time.process_time():.0f} s; validation errors: {errors}", flush=True)


if __name__ == "__main__":
    run_script(main)
