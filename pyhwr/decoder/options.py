"""The settings of the search. Commands make their options from this one declaration."""

from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeVar

from pyhwr.base.errors import InputError

if TYPE_CHECKING:
    from pyhwr.lattice.lattice import Scales

T = TypeVar("T")


def setting(default: float, least: float, most: float, meaning: str) -> Any:
    return field(default=default, metadata={"min": least, "max": most, "help": meaning})


def checked_options(kind: type[T], given: dict[str, Any]) -> T:
    """A dataclass of `setting`s, from a user's values."""
    declared = {each.name: each for each in fields(kind)}  # type: ignore[arg-type]
    for name, value in given.items():
        if name not in declared:
            raise InputError(f"{name} is not a setting of this search. There are: {', '.join(declared)}.")
        is_whole, limits = declared[name].type is int, declared[name].metadata
        least, most = limits["min"], limits["max"]
        is_number = isinstance(value, Integral if is_whole else Real)
        if not (is_number and least <= value <= most):
            raise InputError(
                f"{name} is a {'whole ' * is_whole}number from {least} to {most}, not {value!r}."
            )
    return kind(**given)


@dataclass(frozen=True)
class SearchOptions:
    """As in Kaldi, the beams and the penalty are in units of graph cost."""

    acoustic_scale: float = setting(0.1, 1e-4, 100, "One over the LM weight.")
    word_ins_penalty: float = setting(0.0, -1000, 1000, "Added to the graph cost for each token.")
    beam: float = setting(16.0, 0.01, 1e6, "Search beam, in units of graph cost.")
    lattice_beam: float = setting(8.0, 0, 1e6, "Keep paths this near to the best one.")
    max_active: int = setting(5000, 10, 2**31 - 1, "Most character HMMs alive at once.")
    min_active: int = setting(0, 0, 10**6, "Widen the beam to keep this many alive.")

    @property
    def scales(self) -> "Scales":
        from pyhwr.lattice.lattice import Scales  # every command imports this module, so numpy has to wait

        return Scales(self.acoustic_scale, 1.0, self.word_ins_penalty)


# Settings for word graphs by the kind of model, tuned on IAM-OnDB. They are for commands that use the best
# path at once, so that the weights cannot be tuned on lattices afterwards.
TUNED: dict[str, dict[str, Any]] = {
    "gaussian": {"acoustic_scale": 0.09, "word_ins_penalty": 2.0, "beam": 25.0, "max_active": 2500},
    "neural": {"acoustic_scale": 0.85, "beam": 20.0},
}
