"""The order of Baum-Welch passes that takes Gaussian HMMs from a flat start to full mixtures."""

from collections.abc import Sequence
from typing import NamedTuple


class Pass(NamedTuple):
    """What is done to the model after a pass has re-estimated it."""

    gaussians: int = 0  # split each mixture up to this size
    resize: bool = False  # fit each character's number of states to its mean length


def training_schedule(
    num_gauss: int, flat_iters: int, final_iters: int, resize_after: Sequence[int] = ()
) -> list[Pass]:
    """`flat_iters` passes with one Gaussian, two with each larger mixture, and `final_iters` with the last.

    States are fitted twice, because the first fit improves the alignments that the second uses.
    """
    resize_after = resize_after or (flat_iters - 3, flat_iters - 1)
    passes = [Pass(resize=number in resize_after) for number in range(1, flat_iters + 1)]
    for doublings in range(1, (num_gauss - 1).bit_length() + 1):
        passes[-1:] = [Pass(min(2**doublings, num_gauss)), Pass(), Pass()]
    return passes + [Pass()] * (final_iters - 2)
