"""Training the network, an epoch at a time."""

from dataclasses import replace

import numpy as np
import torch

from pyhwr.base.allocator import keep_freed_memory
from pyhwr.base.errors import InputError
from pyhwr.base.simd import has_fast_bfloat16
from pyhwr.base.store import Arrays, under_prefix, with_prefix
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.standardize import Standardizer
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import Topology
from pyhwr.nnet.criterion import sequence_loss
from pyhwr.nnet.emission import NeuralEmission
from pyhwr.nnet.examples import Example, Examples, example, padded_length
from pyhwr.nnet.muon import Muon
from pyhwr.nnet.network import SUBSAMPLING, sizes
from pyhwr.nnet.options import TrainingOptions
from pyhwr.nnet.torch_network import Network
from pyhwr.nnet.training_set import TrainingSet

_WARM_UP = 0.02  # shares of the run: the rate rises, holds, and falls to zero
_COOL_DOWN = 0.7
_WEIGHT_DECAY = 0.05
_MAX_GRADIENT_NORM = 1.0
_STATISTICS_LINES = 2000
_CALIBRATION_LINES = 100


def _prefers_bfloat16(device: torch.device) -> bool:
    return torch.cuda.is_bf16_supported() if device.type == "cuda" else has_fast_bfloat16()


class Trainer:
    """An epoch depends only on the options, its number and `state()`, so a resumed run ends the same."""

    def __init__(
        self,
        data: TrainingSet,
        frontend: FrontEnd,
        topology: Topology,
        options: TrainingOptions,
        start: Model | None = None,
    ) -> None:
        """`start` is a neural model to go on from. It sets the network's sizes.

        `frontend` may lack the last features of `start`, or add others, which at first count for nothing.
        """
        keep_freed_memory()
        earlier = start.emission if start and isinstance(start.emission, NeuralEmission) else None
        options = replace(options, **sizes(earlier.weights)) if earlier else options
        if options.lstms:
            lstms, cells = (
                max(options.lstms, options.grow_to_layers),
                max(options.cells, options.grow_to_cells),
            )
            options = replace(options, lstms=lstms, cells=cells)
        self.examples = Examples(data, frontend, topology, options)
        self.frontend, self.topology, self.options, lines = frontend, topology, options, data.lines
        self.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        sample = [example(line, frontend, topology) for line in lines[:: 1 + len(lines) // _STATISTICS_LINES]]
        self.standardizer = Standardizer.fit(e.features for e in sample)
        if earlier:
            known = min(len(earlier.standardizer.mean), len(self.standardizer.mean))
            self.standardizer.mean[:known] = earlier.standardizer.mean[:known]
            self.standardizer.deviation[:known] = earlier.standardizer.deviation[:known]
        counts = 1 + np.bincount(np.concatenate([e.labels for e in sample]), minlength=topology.num_states)
        self.log_prior = torch.tensor(np.log(counts / counts.sum()), dtype=torch.float32, device=self.device)

        torch.manual_seed(options.seed)
        self.network = Network(len(self.standardizer.mean), topology.characters, options).to(self.device)
        if start and earlier:
            self.network.start_from(
                earlier.weights, start.topology.characters, self._calibration_batch(sample)
            )
            if options.mixed:
                self.network.freeze_normalization()
        parameters = dict(self.network.named_parameters())
        inner = [name for name, p in parameters.items() if p.ndim == 2 and not name.startswith("output")]
        dtype = torch.bfloat16 if _prefers_bfloat16(self.device) else torch.float32
        self.optimizers = [
            Muon([parameters.pop(name) for name in inner], _WEIGHT_DECAY, dtype),
            torch.optim.AdamW(parameters.values(), weight_decay=0.0),
        ]

    def run_epoch(self, epoch: int) -> float:
        """Train through epoch number `epoch`, counted from 0, and give its loss per frame."""
        options, rng = self.options, np.random.default_rng([self.options.seed, epoch])
        torch.manual_seed(int(rng.integers(2**32)))
        total = frames = 0.0
        for share, batch in self.examples.batches(epoch, rng):
            done = (epoch + share) / options.epochs
            rate = options.learning_rate * min(0.05 + done / _WARM_UP, 1, (1 - done) / _COOL_DOWN)
            total += self._step(batch, rate, by_frame=epoch < options.frame_epochs)
            frames += sum(len(e.labels) for e in batch)
        if not frames:
            raise InputError("every line has fewer frames than its text needs. Use a smaller front-end step.")
        return total / frames

    def _calibration_batch(self, sample: list[Example]) -> torch.Tensor:
        some = sample[:: 1 + len(sample) // _CALIBRATION_LINES]
        if self.options.mixed:  # end to end, since most of a padded batch would be padding
            some = [Example(*map(np.concatenate, zip(*sample[::4], strict=True)))]
        return self._padded(some)

    def _padded(self, batch: list[Example]) -> torch.Tensor:
        length = padded_length(max(len(e.labels) for e in batch))
        features = np.zeros((len(batch), SUBSAMPLING * length, len(self.standardizer.mean)), np.float32)
        for row, e in zip(features, batch, strict=True):
            row[: len(e.features)] = self.standardizer(e.features)
        return torch.from_numpy(features).to(self.device)

    def _step(self, batch: list[Example], rate: float, by_frame: bool) -> float:
        with torch.autocast(self.device.type, torch.bfloat16, enabled=_prefers_bfloat16(self.device)):
            scores = self.network(self._padded(batch)).float()
        if not scores.sum().isfinite():
            raise FloatingPointError
        loss = (self._frame_loss if by_frame else self._sequence_loss)(scores, batch)
        self.network.zero_grad()
        (loss / self.options.batch_frames).backward()
        if not torch.nn.utils.clip_grad_norm_(self.network.parameters(), _MAX_GRADIENT_NORM).isfinite():
            raise FloatingPointError
        for optimizer in self.optimizers:
            optimizer.param_groups[0]["lr"] = rate
            optimizer.step()
        return loss.item()

    def _frame_loss(self, scores: torch.Tensor, batch: list[Example]) -> torch.Tensor:
        labels = torch.full(scores.shape[:2], -1)
        for line, e in enumerate(batch):
            labels[: len(e.labels), line] = torch.from_numpy(e.labels)
        # With the prior added here, the network itself learns likelihoods, as the search needs them.
        logits = (scores + self.log_prior).flatten(0, 1)
        return torch.nn.functional.cross_entropy(
            logits, labels.flatten().to(self.device), ignore_index=-1, reduction="sum"
        )

    def _sequence_loss(self, scores: torch.Tensor, batch: list[Example]) -> torch.Tensor:
        values = scores.detach().cpu().numpy()
        total, gradient = 0.0, np.zeros_like(values)
        for line, e in enumerate(batch):
            frames = len(e.labels)
            loss, gradient[:frames, line] = sequence_loss(values[:frames, line], e.chain, self.topology)
            total += loss
        linear = (scores * torch.from_numpy(gradient).to(self.device)).sum()
        return linear - linear.detach() + total

    def model(self) -> Model:
        return Model(self.frontend, self.topology, NeuralEmission(self.standardizer, self.network.exported()))

    def state(self) -> Arrays:
        tensors = with_prefix("network", self.network.state_dict())
        for number, optimizer in enumerate(self.optimizers):
            for parameter, moments in optimizer.state_dict()["state"].items():
                tensors |= with_prefix(f"optimizer{number}/{parameter}", moments)
        return {name: torch.as_tensor(tensor).cpu().numpy() for name, tensor in tensors.items()}

    def restore(self, state: Arrays) -> None:
        def tensors(prefix: str) -> dict[str, torch.Tensor]:
            return {name: torch.tensor(array) for name, array in under_prefix(prefix, state).items()}

        self.network.load_state_dict(tensors("network"))
        for number, optimizer in enumerate(self.optimizers):
            groups = optimizer.state_dict()["param_groups"]
            moments = {index: tensors(f"optimizer{number}/{index}") for index in groups[0]["params"]}
            optimizer.load_state_dict({"state": moments, "param_groups": groups})
