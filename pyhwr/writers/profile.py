"""A writer's profile, and the folder that keeps several."""

import hashlib
import json
import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pyhwr.base.cache import cached
from pyhwr.base.errors import InputError
from pyhwr.base.files import private_folder
from pyhwr.base.store import Arrays, Format, Header, under_prefix, with_prefix
from pyhwr.hmm.adapt import Adaptation
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import fingerprint, load_model
from pyhwr.ink.ink import Ink
from pyhwr.nnet.adapt import NetworkUpdate
from pyhwr.writers.adapting import EnrolledLine, adapt_to_lines, method_for
from pyhwr.writers.backend import Supervector
from pyhwr.writers.background import Background, Match, WriterGmm, load_background, save_background
from pyhwr.writers.embedding import Hand, WriterModel, load_writer_model
from pyhwr.writers.options import THRESHOLD, Method

FORMAT = Format("profile", 3, in_place=True, private=True)
SUFFIX = ".profile"
# Fingerprints of earlier English models. A profile of theirs that kept no ink falls back on today's.
_FORMERLY_SHIPPED = frozenset({"0b30a0462a06f929", "dd25da1e78ea62fd", "99f065c3b25385e5"})
_CACHED_ADAPTATIONS = 100
_WORD = re.compile(r"\b[^\W\d_]{3,}\b")

T = TypeVar("T")

log = logging.getLogger(__name__)


def tidy_name(name: str) -> str:
    """A name on one line, with composed accents. What is not text, or would steer a terminal, is escaped."""
    tidy = " ".join(unicodedata.normalize("NFC", name).split())
    if not tidy:
        raise InputError("a writer's name cannot be empty.")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in tidy)


def _adaptation(method: Method, arrays: Arrays) -> Adaptation | NetworkUpdate:
    return NetworkUpdate.from_arrays(arrays) if method == Method.network else Adaptation(**arrays)


@dataclass(frozen=True, eq=False)
class Profile:
    """It carries its background model's mixture, so that identification needs nothing else."""

    name: str
    model: str  # the fingerprint of the model that was adapted
    background: Background
    writer_gmm: WriterGmm
    adaptation: Adaptation | NetworkUpdate
    method: Method
    tau: float
    lines: int  # that the model was adapted to
    enrolled: tuple[EnrolledLine, ...] = ()  # those lines, from which any other model can be adapted
    untranscribed: tuple[Ink, ...] = ()  # lines that serve only to identify the writer
    hands: dict[str, Hand] = field(default_factory=dict)  # by the fingerprint of a writer model
    _applied: dict[str, Model] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def words(self) -> frozenset[str]:
        """Those of the enrolled lines."""
        return frozenset(word for _, text in self.enrolled for word in _WORD.findall(text))

    def hand(self, model: WriterModel) -> Hand | None:
        """None if the profile was made without this model, and keeps no ink."""
        if model.fingerprint not in self.hands and self.enrolled:
            inks = [*(ink for ink, _ in self.enrolled), *self.untranscribed]
            self.hands[model.fingerprint] = model.hands(inks).summed()
        return self.hands.get(model.fingerprint)

    def apply(self, model: Model) -> Model:
        """The writer's own version of the model."""
        if (given := fingerprint(model)) not in self._applied:
            is_own = given == self.model
            self._applied[given] = (
                self.adaptation.apply(model) if is_own else self._apply_to_another(model, given)
            )
        return self._applied[given]

    def _apply_to_another(self, model: Model, given: str) -> Model:
        if self.enrolled and model.frontend:
            return self._rebuilt(model, given).apply(model)
        if self.model not in _FORMERLY_SHIPPED or given != fingerprint(load_model(None)):
            raise InputError(
                f"the profile of {self.name!r} was made for the model {self.model}, and this one is {given}. "
                "Enrol the writer again with this model."
            )
        log.warning(
            "The profile of %r was made for an earlier English model. It still identifies the writer, whose "
            "ink is read with the general model. Enrol the writer again to gain more.",
            self.name,
        )
        return model

    def _rebuilt(self, model: Model, given: str) -> Adaptation | NetworkUpdate:
        method = method_for(model, self.method)

        def build() -> tuple[Header, Arrays]:
            log.info("Adapting this model to %r, from the ink in the profile. This happens once.", self.name)
            return {}, adapt_to_lines(model, self.enrolled, method, self.tau)[0].arrays()

        settings = json.dumps([given, method, self.tau, [text for _, text in self.enrolled]]).encode()
        key = [settings, *(ink.to_matrix().tobytes() for ink, _ in self.enrolled)]
        return _adaptation(method, cached("adaptation", key, build, _CACHED_ADAPTATIONS)[1])

    def save(self, path: Path) -> None:
        background, arrays = replace(self.background, backend=None).pack()
        header = {name: getattr(self, name) for name in ("name", "model", "method", "tau", "lines")}
        header |= {"background": background, "usual_ratio": self.writer_gmm.usual_ratio}
        header["texts"] = [text for _, text in self.enrolled]
        arrays = with_prefix("background", arrays) | with_prefix("adaptation", self.adaptation.arrays())
        arrays |= {f"ink/{number}": _anonymous(ink) for number, (ink, _) in enumerate(self.enrolled)}
        header["untranscribed"] = len(self.untranscribed)
        arrays |= {
            f"untranscribed/{number}": _anonymous(ink) for number, ink in enumerate(self.untranscribed)
        }
        header["hands"] = {
            name: [hand.total.tolist(), float(hand.weight)] for name, hand in self.hands.items()
        }
        if vector := self.writer_gmm.supervector:
            header["points"], arrays["supervector"] = vector.points, vector.values
        FORMAT.save(path, header, arrays | {"signature": self.writer_gmm.means}, compress=("",))

    @classmethod
    def load(cls, path: Path) -> "Profile":
        with FORMAT.open(path) as (header, arrays):
            background = Background.unpack(header["background"], under_prefix("background", arrays))
            means = arrays["signature"].reshape(background.mixture.means.shape)
            texts = enumerate(header.get("texts", ()))  # version 1 has none
            untranscribed, vector = range(header.get("untranscribed", 0)), None
            hands = header.get("hands", {})  # from version 3
            if "points" in header:
                vector = Supervector(
                    arrays["supervector"].reshape(means.size + len(means)), int(header["points"])
                )
            return cls(
                tidy_name(header["name"]),
                header["model"],
                background,
                WriterGmm(means, float(header["usual_ratio"]), vector),
                _adaptation(Method(header["method"]), under_prefix("adaptation", arrays)),
                Method(header["method"]),
                float(header["tau"]),
                int(header["lines"]),
                tuple(EnrolledLine(Ink.from_matrix(arrays[f"ink/{n}"]), str(text)) for n, text in texts),
                tuple(Ink.from_matrix(arrays[f"untranscribed/{n}"]) for n in untranscribed),
                {name: Hand(*(np.array(part, float) for part in hand)) for name, hand in hands.items()},
            )


def _anonymous(ink: Ink) -> np.ndarray:
    """The ink's matrix, without its place on the page and its time of day."""
    matrix = ink.to_matrix()
    return (matrix - matrix[0]).astype(np.float32)


class ProfileStore:
    """A folder with a file for each writer. Names that differ only in letter case are one writer."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        self._loaded: dict[Path, tuple[tuple[int, int, int], Any]] = {}
        self._warnings: set[str] = set()

    def _path(self, name: str) -> Path:
        return self.folder / (hashlib.sha256(tidy_name(name).casefold().encode()).hexdigest()[:24] + SUFFIX)

    def _backend_path(self, background: Background) -> Path:
        return self.folder / f"{background.fingerprint}.background"

    def _existing(self, name: str) -> Path:
        if not (path := self._path(name)).is_file():
            raise InputError(
                f"{self.folder}: has no profile of {name!r}. pyhwr list-profiles names them all."
            )
        return path

    def _load(self, path: Path, load: Callable[[Path], T]) -> T:
        """A file is read again only if it has changed."""
        status = path.stat()
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns)
        if path not in self._loaded or self._loaded[path][0] != stamp:
            self._loaded[path] = stamp, load(path)
        return self._loaded[path][1]

    @property
    def profiles(self) -> dict[str, Profile]:
        """Those that are in the folder now, by name, in alphabetical order."""
        if not self.folder.is_dir():
            raise InputError(f"{self.folder}: is not a folder of profiles. pyhwr enrol makes one.")
        found = []
        for path in self.folder.glob(f"[!.]*{SUFFIX}"):
            try:
                profile = self._load(path, Profile.load)
            except (InputError, OSError) as error:
                self._warn_once(f"A profile is left out. {error}")
                continue
            if path == (proper := self._path(profile.name)):
                found.append(profile)
            else:
                self._warn_once(
                    f"{path}: holds the profile of {profile.name!r}, and is ignored. "
                    f"To use it, name it {proper.name}."
                )
        return {profile.name: profile for profile in sorted(found, key=lambda p: p.name.casefold())}

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            log.warning("%s", message)

    def has(self, name: str) -> bool:
        return self._path(name).is_file()

    def get(self, name: str) -> Profile:
        return self._load(self._existing(name), Profile.load)

    def find(self, name: str) -> Profile | None:
        return self.get(name) if self.has(name) else None

    def rename(self, name: str, new_name: str) -> None:
        profile, old_path, path = self.get(name), self._path(name), self._path(new_name)
        if path != old_path and path.exists():
            raise InputError(f"there is a writer {self.get(new_name).name!r} already. Choose another name.")
        replace(profile, name=tidy_name(new_name)).save(path)
        if path != old_path:
            old_path.unlink()

    def save(self, profile: Profile) -> None:
        """Add a profile, or put it in the place of the writer's old one."""
        private_folder(self.folder)
        if profile.background.backend:  # it is large, so the folder keeps one for all
            save_background(profile.background, self._backend_path(profile.background))
        profile.save(self._path(profile.name))

    def remove(self, name: str) -> None:
        self._existing(name).unlink()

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
        path = self._backend_path(first.background)
        shared = self._load(path, load_background) if path.exists() else first.background
        return replace(shared, embedding=any(each.background.embedding for each in (first, *others)))

    def _by_embedding(self, lines: Sequence[Ink]) -> dict[str, float] | None:
        """Each writer's score, the best first. None if the profiles are not to be compared so."""
        if not self.background.embedding:
            return None
        model = load_writer_model()
        hands = {name: hand for name, profile in self.profiles.items() if (hand := profile.hand(model))}
        if len(hands) < len(self.profiles) or not (hand := model.hands(lines).summed()).weight:
            return None
        scores = zip(hands, model.scores(hand, Hand.stacked(hands.values())).tolist(), strict=True)
        return dict(sorted(scores, key=lambda pair: -pair[1]))

    def rank(self, lines: Iterable[Ink], backend: bool = True) -> list[Match]:
        """All writers, the likeliest first, for lines by one person. Empty if no line says anything."""
        background = self.background if backend else replace(self.background, backend=None)
        frames, refusals, lines = [], set(), list(lines)
        for ink in lines:
            try:
                frames.append(background.frames(ink))
            except InputError as error:
                refusals.add(str(error))
        if not frames:
            log.warning("The writer cannot be told: %s", " ".join(sorted(refusals)) or "there is no ink.")
            return []
        matches = background.rank(
            {name: profile.writer_gmm for name, profile in self.profiles.items()}, frames
        )
        if backend and (scores := self._by_embedding(lines)):
            ratios = {match.writer: match.ratio for match in matches}
            return [Match(name, ratios[name], score) for name, score in scores.items()]
        return matches

    def choose(
        self, lines: Iterable[Ink], nearest: bool = False, threshold: float = THRESHOLD
    ) -> Profile | None:
        """The profile of whoever wrote the lines. A stranger gets None or, with `nearest`, the nearest."""
        if self._loaded and not self.profiles:  # the last one was deleted while the store was in use
            return None
        scores = self._by_embedding(lines := list(lines)) or {m.writer: m.score for m in self.rank(lines)}
        best = next(iter(scores), None)
        return self.get(best) if best and (nearest or scores[best] >= threshold) else None
