"""The network of `pyhwr.nnet.network` in PyTorch, for training."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from pyhwr.base.store import Arrays
from pyhwr.nnet.letters import part_matrix
from pyhwr.nnet.network import BLOCK_TAPS, STATES_PER_CHARACTER, STEM_TAPS, SUBSAMPLING, dilation
from pyhwr.nnet.options import TrainingOptions

_STEM_CHANNELS = 64
_TRAINED_WEIGHT = 0.1  # about their root mean square; under normalisation, it only sets how fast they learn
_NEW_STATE_BIAS, _NEW_STATE_SCALE = -5.0, 0.1


class Convolution(nn.Module):
    """On (lines, channels, 1, frames) in channels-last order, which is what processors do fastest."""

    def __init__(self, inputs: int, outputs: int, taps: int, spacing: int = 1, stride: int = 1) -> None:
        super().__init__()
        self.taps, self.spacing, self.stride = taps, spacing, stride
        self.weight = nn.Parameter(torch.randn(outputs, taps * inputs) / (taps * inputs) ** 0.5)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        weight = self.weight.view(len(self.weight), 1, self.taps, -1).permute(0, 3, 1, 2)
        padding = (0, self.taps // 2 * self.spacing)
        x = nn.functional.conv2d(x, weight, None, (1, self.stride), padding, (1, self.spacing))
        return nn.functional.silu(self.norm(x))

    def exported(self) -> dict[str, Tensor]:
        norm = self.norm
        assert norm.running_mean is not None and norm.running_var is not None
        gain = norm.weight / (norm.running_var + norm.eps).sqrt()
        return {"weight": self.weight * gain[:, None], "bias": norm.bias - norm.running_mean * gain}

    def start_from(self, weight: Tensor, bias: Tensor) -> None:
        """The inverse of `exported`. The next forward pass unfolds the normalisation, from its statistics."""
        gain = weight.square().mean(dim=1).sqrt().clamp(min=1e-8) / _TRAINED_WEIGHT
        self.weight.copy_(_spread(weight / gain[:, None], self.taps, self.weight.shape[1]))

        def unfold(norm: nn.Module, inputs: tuple[Tensor]) -> None:
            variance, mean = torch.var_mean(inputs[0], dim=(0, 2, 3))
            affine = {"weight": gain * (variance + self.norm.eps).sqrt(), "bias": bias + gain * mean}
            norm.load_state_dict(affine | {"running_mean": mean, "running_var": variance}, strict=False)
            hook.remove()

        hook = self.norm.register_forward_pre_hook(unfold)


def _spread(weight: Tensor, groups: int, width: int) -> Tensor:
    """Resize the last axis to `width`: pad or cut the inputs of each direction or tap at their end."""
    if weight.shape[-1] == width:
        return weight
    added = (width - weight.shape[-1]) // groups
    return nn.functional.pad(weight.unflatten(-1, (groups, -1)), (0, added)).flatten(-2)


class Recurrence(nn.LSTM):
    def exported(self) -> dict[str, Tensor]:
        def both(name: str) -> Tensor:
            return torch.stack([getattr(self, f"{name}_l0"), getattr(self, f"{name}_l0_reverse")])

        bias = both("bias_ih") + both("bias_hh")
        return {"input": both("weight_ih").mT, "recurrent": both("weight_hh").mT, "bias": bias}

    def start_from(self, input: Tensor, recurrent: Tensor, bias: Tensor) -> None:
        """Further cells keep their random weights, and the earlier cells do not hear them yet."""
        parts = {
            "weight_ih": _spread(input.mT, 2, self.input_size),
            "weight_hh": _spread(recurrent.mT, 1, self.hidden_size),
            "bias_ih": bias / 2,
            "bias_hh": bias / 2,
        }
        for name, directions in parts.items():
            for suffix, values in zip(("l0", "l0_reverse"), directions, strict=True):
                gates = getattr(self, f"{name}_{suffix}").unflatten(0, (4, -1))
                gates[:, : len(values) // 4] = values.unflatten(0, (4, -1))

    def silence(self) -> None:
        """Zero the candidate gate, so that the output is zero and yet has a gradient."""
        for parameter in self.parameters():
            parameter[2 * self.hidden_size : 3 * self.hidden_size] = 0


class Output(nn.Linear):
    """An accented letter scores as its base letter plus its marks, so all letters share a mark's evidence."""

    parts_of_states: Tensor

    def __init__(self, inputs: int, characters: Sequence[str]) -> None:
        self.parts, matrix = part_matrix(characters, STATES_PER_CHARACTER)
        super().__init__(inputs, matrix.shape[1])
        self.register_buffer("parts_of_states", torch.from_numpy(matrix), persistent=False)

    def exported(self) -> dict[str, Tensor]:
        return {"weight": self.parts_of_states @ self.weight, "bias": self.parts_of_states @ self.bias}

    def forward(self, input: Tensor) -> Tensor:
        return nn.functional.linear(input, **self.exported())

    def start_from(self, weight: Tensor, bias: Tensor, characters: Sequence[str]) -> None:
        """Take the exported weights of these characters. New letters, signs and marks start out unlikely."""
        parts, matrix = part_matrix(characters, STATES_PER_CHARACTER)
        exported = torch.column_stack([_spread(weight, 2, self.in_features), bias]).cpu().numpy()
        solved = np.linalg.lstsq(matrix.astype(float), exported)[0].reshape(
            len(parts), STATES_PER_CHARACTER, -1
        )
        self.weight.mul_(_NEW_STATE_SCALE)
        self.bias.fill_(_NEW_STATE_BIAS)
        for part, rows in zip(parts, torch.tensor(solved).to(self.weight), strict=True):
            if part in self.parts:
                states = slice(first := STATES_PER_CHARACTER * self.parts.index(part), first + len(rows))
                self.weight[states], self.bias[states] = rows[:, :-1], rows[:, -1]


class Network(nn.Module):
    def __init__(self, dimension: int, characters: Sequence[str], options: TrainingOptions) -> None:
        super().__init__()
        channels, cells = options.channels, options.cells
        self.dropout = options.dropout
        self.stem = Convolution(dimension, _STEM_CHANNELS, STEM_TAPS)
        self.reduce = Convolution(_STEM_CHANNELS, channels, STEM_TAPS, stride=SUBSAMPLING)
        self.blocks = nn.ModuleList(
            Convolution(channels, channels, BLOCK_TAPS, dilation(block)) for block in range(options.blocks)
        )
        self.lstms = nn.ModuleList(
            Recurrence(2 * cells if layer else channels, cells, bidirectional=True)
            for layer in range(options.lstms)
        )
        self.output = Output(2 * cells if options.lstms else channels, characters)

    def _dropped(self, x: Tensor) -> Tensor:
        """Dropout with one mask for a whole line, since random numbers for every frame are slow."""
        return x * nn.functional.dropout(x.new_ones(x.shape[1:]), self.dropout, self.training)

    def forward(self, features: Tensor) -> Tensor:
        """(lines, rows, dimension) to (frames, lines, states)."""
        x = self.reduce(self.stem(features[:, None].permute(0, 3, 1, 2)))
        for block in self.blocks:
            x = x + block(x)
        if x.requires_grad:
            # A gradient in any other order would send the convolutions' backward pass down slow paths.
            x.register_hook(lambda gradient: gradient.contiguous(memory_format=torch.channels_last))
        x = x[:, :, 0].permute(2, 0, 1).contiguous()
        for layer, lstm in enumerate(self.lstms):
            out = lstm(self._dropped(x))[0]
            x = out + x if layer else out
        return self.output(self._dropped(x))

    @torch.no_grad()
    def start_from(self, weights: Arrays, characters: Sequence[str], features: Tensor) -> None:
        """Take the exported weights of a network for `characters`. `features` is a typical batch."""
        tensors = {name: torch.tensor(array, device=features.device) for name, array in weights.items()}
        for layer, module in self.named_modules():
            if isinstance(module, Recurrence) and f"{layer}.bias" not in tensors:
                module.silence()
            elif isinstance(module, Convolution | Recurrence):
                module.start_from(**{part: tensors[f"{layer}.{part}"] for part in module.exported()})
        self.output.start_from(tensors["output.weight"], tensors["output.bias"], characters)
        self.eval()(features)
        self.train()

    def freeze_normalization(self) -> None:
        """Keep batch normalisation's statistics as they are."""
        for module in self.modules():
            if isinstance(module, Convolution):
                module.norm.eval()

    def exported(self) -> Arrays:
        """The weights as `pyhwr.nnet.network` takes them."""
        tensors: dict[str, Tensor] = {}
        for layer, module in self.named_modules():
            if isinstance(module, Convolution | Recurrence | Output):
                tensors |= {f"{layer}.{part}": tensor for part, tensor in module.exported().items()}
        return {name: tensor.detach().cpu().numpy().copy() for name, tensor in tensors.items()}
