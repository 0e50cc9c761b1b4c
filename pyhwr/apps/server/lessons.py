"""Teaching the recogniser a hand from the pad, and looking after the writers."""

import secrets
from typing import Any, NamedTuple

from cachetools import LRUCache

from pyhwr.apps.server.bodies import checked_strokes, checked_text
from pyhwr.apps.server.jobs import Job
from pyhwr.apps.server.readers import Readers
from pyhwr.base.errors import InputError
from pyhwr.ink.files.read import from_arrays
from pyhwr.writers.enrol import Sample, enrol
from pyhwr.writers.profile import Profile, ProfileStore

_WAITING_LESSONS = 8


class _Change(NamedTuple):
    before: Profile | None
    after: Profile


class Lessons:
    """A lesson is prepared first and kept afterwards, so one that is cancelled changes nothing."""

    def __init__(self, readers: Readers) -> None:
        self._readers = readers
        self._prepared: LRUCache[str, _Change] = LRUCache(_WAITING_LESSONS)
        self._last: dict[str, _Change] = {}  # by writer, for as long as the server runs

    @property
    def _store(self) -> ProfileStore:
        if not self._readers.base.profiles:
            raise InputError("the server has nowhere to keep a profile. Start it with --profiles FOLDER.")
        return self._readers.base.profiles

    def writers(self) -> list[dict[str, Any]] | None:
        """None if there is no folder of profiles."""
        if not self._readers.base.profiles:
            return None
        return [
            {"name": name, "lines": profile.lines, "canUndo": self._undoable(profile) is not None}
            for name, profile in self._readers.profiles.items()
        ]

    def prepare(self, lesson: dict[str, Any], job: Job) -> dict[str, Any]:
        """The answer says why each refused line was refused, even if that leaves nothing to keep."""
        store, bundle, samples = self._store, self._readers.base.bundle, []
        if not (background := bundle.background):
            raise InputError("the model was packed without a background model, so it cannot enrol writers.")
        # Identification compares only profiles that have the same background.
        if self._readers.profiles and store.background.fingerprint != background.fingerprint:
            background = store.background
        for place, line in enumerate(lesson["lines"]):
            [page] = from_arrays(checked_strokes(line["strokes"]), "down").pages
            text = checked_text(line["text"], "a line's text").strip()
            samples.append(Sample(str(place), page.ink, text, is_checked=bool(line["isChecked"])))
        name, refused = checked_text(lesson["writer"], "the name"), {}
        before = store.find(name)
        try:
            after = enrol(
                *(name, samples, bundle.model, background),
                earlier=before,
                refuse=lambda sample, reason: refused.update({sample.label: reason}),
                progress=job.step,
            )
        except InputError as error:
            return {"refused": refused, "failure": str(error)}
        self._prepared[key := secrets.token_hex(8)] = _Change(before, after)
        return {"refused": refused, "lesson": key}

    def keep(self, key: str) -> dict[str, Any]:
        change = self._prepared.pop(key, None)
        # The store gives the same object for as long as the file is the same.
        if not change or self._store.find(change.after.name) is not change.before:
            raise InputError("the profile has changed since this lesson began. Enrol again.")
        self._store.save(change.after)
        name = change.after.name
        self._last[name] = change._replace(after=self._store.get(name))
        return {"writer": name, "lines": change.after.lines}

    def undo(self, name: str) -> None:
        if not (change := self._undoable(self._store.get(name))):
            raise InputError(f"the last lesson of {name!r} can no longer be undone.")
        if change.before:
            self._store.save(change.before)
        else:
            self._store.remove(name)

    def rename(self, name: str, new_name: str) -> None:
        self._store.rename(name, checked_text(new_name, "the name"))

    def remove(self, name: str) -> None:
        self._store.remove(name)
        self._last.pop(name, None)

    def _undoable(self, profile: Profile) -> _Change | None:
        change = self._last.get(profile.name)
        return change if change and change.after is profile else None
