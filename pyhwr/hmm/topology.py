"""Linear HMMs: each state either repeats or moves on to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhwr.base.errors import InputError

SPACE = " "


@dataclass(frozen=True, eq=False)
class Topology:
    """One HMM for each character. States are numbered through, character after character."""

    characters: tuple[str, ...]
    sizes: np.ndarray  # (characters,) number of states
    loop_prob: np.ndarray  # (states,) probability of staying

    def __post_init__(self) -> None:
        if len(self.sizes) != len(self.characters) or self.sizes.min() < 1:
            raise ValueError("every character needs at least one state")
        if self.loop_prob.shape != (self.sizes.sum(),) or not (abs(self.loop_prob - 0.5) < 0.5).all():
            raise ValueError("every state needs a loop probability between 0 and 1")

    @classmethod
    def uniform(cls, characters: tuple[str, ...], states: int) -> "Topology":
        return cls(characters, np.full(len(characters), states), np.full(len(characters) * states, 0.5))

    @property
    def num_states(self) -> int:
        return len(self.loop_prob)

    @cached_property
    def index(self) -> dict[str, int]:
        return {character: number for number, character in enumerate(self.characters)}

    @cached_property
    def first_state(self) -> np.ndarray:
        """(characters + 1,) where each character's states begin."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @cached_property
    def character_of_state(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def log_loop(self) -> np.ndarray:
        return np.log(self.loop_prob)

    @cached_property
    def log_next(self) -> np.ndarray:
        return np.log1p(-self.loop_prob)

    def chain(self, text: str) -> np.ndarray:
        """The states that a line with this text passes through, in order."""
        if not text:
            raise InputError("the transcript is empty.")
        if missing := sorted(set(text) - self.index.keys()):
            raise InputError(f"the model has no character {', '.join(map(repr, missing))}.")
        characters = np.array([self.index[character] for character in text])
        sizes = self.sizes[characters]
        return np.arange(sizes.sum()) + np.repeat(
            self.first_state[characters] - (sizes.cumsum() - sizes), sizes
        )

    def resized(self, sizes: np.ndarray) -> tuple["Topology", np.ndarray]:
        """HMMs of other sizes and the same mean lengths, and the old state behind each new one."""
        durations = 1 / (1 - self.loop_prob)
        sources, loops = [], []
        for first, stop, size in zip(self.first_state[:-1], self.first_state[1:], sizes, strict=True):
            ends = np.cumsum(durations[first:stop])
            sources.append(first + np.searchsorted(ends, ends[-1] * (np.arange(size) + 0.5) / size))
            loops.append(np.full(size, max(1 - size / ends[-1], 0.1)))
        return Topology(self.characters, np.asarray(sizes), np.concatenate(loops)), np.concatenate(sources)
