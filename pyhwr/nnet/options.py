"""The settings of a training run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrainingOptions:
    epochs: int = 45
    frame_epochs: int = 1  # the first epochs use frame cross-entropy, and the rest the sequence criterion
    distortion: float = 1.0  # how strongly the ink is distorted; 0 for not at all
    channels: int = 160
    blocks: int = 4
    cells: int = 128  # in each direction
    lstms: int = 2
    dropout: float = 0.1
    learning_rate: float = 0.004
    batch_frames: int = 3000
    seed: int = 0
    # For samples of every kind and length, from single characters to long lines. It adds devices' faults,
    # and freezes batch normalisation, since a batch of like length is then no fair sample of the data.
    mixed: bool = False
    grow_to_layers: int = 0  # an earlier network gets more LSTM layers, which start as the identity
    grow_to_cells: int = 0  # and more cells in each, which at first change nothing
