"""A writer's profile, and the folder that keeps several."""

import hashlib
import logging
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pyhwr.errors import InputError
from pyhwr.hmm.adapt import Adaptation
from pyhwr.hmm.model import Model
from pyhwr.ink.ink import Ink
from pyhwr.model_file import fingerprint
from pyhwr.store import Format, under_prefix, with_prefix
from pyhwr.writers.background import Background, Match, Signature
from pyhwr.writers.options import THRESHOLD, Method

FORMAT = Format("profile", 1)
SUFFIX = ".profile"

log = logging.getLogger(__name__)


def tidy_name(name: str) -> str:
    """A name on one line, with composed accents. What is not text, or would steer a terminal, is escaped."""
    tidy = " ".join(unicodedata.normalize("NFC", name).split())
    if not tidy:
        raise InputError("a writer's name cannot be empty.")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in tidy)


@dataclass(frozen=True, eq=False)
class Profile:
    """It carries its background model, which is small, so that identification needs nothing else."""

    name: str
    model: str  # the fingerprint of the model that was adapted
    background: Background
    signature: Signature
    adaptation: Adaptation
    method: Method
    tau: float
    lines: int  # that the model was adapted to

    def apply(self, model: Model) -> Model:
        """The writer's own version of the model."""
        if (given := fingerprint(model)) != self.model:
            raise InputError(
                f"the profile of {self.name!r} was made for the model {self.model}, and this one is {given}. "
                "Enrol the writer again with this model."
            )
        return self.adaptation.apply(model)

    def save(self, path: Path) -> None:
        background, arrays = self.background.pack()
        header = {field: getattr(self, field) for field in ("name", "model", "method", "tau", "lines")}
        header |= {"background": background, "usual_ratio": self.signature.usual_ratio}
        arrays = with_prefix("background", arrays) | with_prefix("adaptation", self.adaptation.arrays())
        FORMAT.save(path, header, arrays | {"signature": self.signature.means}, compress=True)

    @classmethod
    def load(cls, path: Path) -> "Profile":
        with FORMAT.open(path) as (header, arrays):
            background = Background.unpack(header["background"], under_prefix("background", arrays))
            means = arrays["signature"].reshape(background.mixture.means.shape)
            return cls(
                tidy_name(header["name"]),
                header["model"],
                background,
                Signature(means, float(header["usual_ratio"])),
                Adaptation(**under_prefix("adaptation", arrays)),
                Method(header["method"]),
                float(header["tau"]),
                int(header["lines"]),
            )


class ProfileStore:
    """A folder with a file for each writer. Names that differ only in letter case are one writer."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)

    def _path(self, name: str) -> Path:
        return self.folder / (hashlib.sha256(tidy_name(name).casefold().encode()).hexdigest()[:24] + SUFFIX)

    def _existing(self, name: str) -> Path:
        if not (path := self._path(name)).is_file():
            raise InputError(
                f"{self.folder}: has no profile of {name!r}. pyhwr list-profiles names them all."
            )
        return path

    @cached_property
    def profiles(self) -> dict[str, Profile]:
        """By name, in alphabetical order."""
        if not self.folder.is_dir():
            raise InputError(f"{self.folder}: is not a folder of profiles. pyhwr enrol makes one.")
        found = []
        for path in self.folder.glob(f"[!.]*{SUFFIX}"):
            found.append(Profile.load(path))
            if path != (proper := self._path(found[-1].name)):
                raise InputError(f"{path}: holds the profile of {found[-1].name!r}. Name it {proper.name}.")
        return {profile.name: profile for profile in sorted(found, key=lambda p: p.name.casefold())}

    def get(self, name: str) -> Profile:
        return Profile.load(self._existing(name))

    def save(self, profile: Profile) -> None:
        """Add a profile, or put it in the place of the writer's old one."""
        profile.save(self._path(profile.name))
        vars(self).pop("profiles", None)

    def remove(self, name: str) -> None:
        self._existing(name).unlink()
        vars(self).pop("profiles", None)

    @property
    def background(self) -> Background:
        """The one that all the profiles share."""
        if not self.profiles:
            raise InputError(f"{self.folder}: holds no profile. Add one with pyhwr enrol.")
        first, *others = self.profiles.values()
        for other in others:
            if other.background.fingerprint != first.background.fingerprint:
                raise InputError(
                    f"{self.folder}: the profiles of {first.name!r} and {other.name!r} were made with "
                    "different background models, whose scores cannot be compared. Enrol one of them again."
                )
        return first.background

    def rank(self, lines: Iterable[Ink]) -> list[Match]:
        """All writers, the likeliest first, for lines by one person. Empty if no line says anything."""
        background, frames, refusals = self.background, [], set()
        for ink in lines:
            try:
                frames.append(background.frames(ink))
            except InputError as error:
                refusals.add(str(error))
        if not frames:
            log.warning("The writer cannot be told: %s", " ".join(sorted(refusals)) or "there is no ink.")
            return []
        return background.rank({name: profile.signature for name, profile in self.profiles.items()}, frames)

    def choose(
        self, lines: Iterable[Ink], nearest: bool = False, threshold: float = THRESHOLD
    ) -> Profile | None:
        """The profile of whoever wrote the lines. A stranger gets None or, with `nearest`, the nearest."""
        matches = self.rank(lines)
        if matches and (nearest or matches[0].share >= threshold):
            return self.profiles[matches[0].writer]
        return None
