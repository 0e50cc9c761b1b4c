"""When the frames of a line were written. They lie at equal distances along the ink, not at equal times."""

import logging
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.tables import recorded_frontend
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.settings import Settings, ink_tables
from pyhwr.formats.streams import is_file_name, is_stored
from pyhwr.formats.tables import finder, is_specifier
from pyhwr.ink.ink import Ink

_LONGEST_SAMPLE_SECONDS = 0.4

log = logging.getLogger(__name__)


def seconds_per_unit(ink: Ink) -> float | None:
    """The unit of a line's times, or None if it has no clock.

    Devices count in seconds, milliseconds or finer, and take between 3 and 2,500 samples a second. Only
    one power of 1,000 fits that. Times that only count the samples are no clock.
    """
    if ink.time is None:
        return None
    steps = np.diff(ink.time)[np.diff(ink.stroke_of_point) == 0]
    if not len(steps) or not (usual := float(steps.mean())) > 0 or (steps == 1).all():
        return None
    power = math.floor(math.log(usual / _LONGEST_SAMPLE_SECONDS, 1000)) + 1
    return 1000.0**-power if power >= 0 else None


class FrameTimes(NamedTuple):
    """For each frame of features, the seconds since the line was begun and whether the pen was down."""

    seconds: np.ndarray
    pen_down: np.ndarray
    subsampling: int = 1

    def span(self, start: float, stop: float) -> tuple[float, float]:
        """The first and the last moment of writing within some frames of a model."""
        first = min(round(start * self.subsampling), len(self.seconds) - 1)
        frames = slice(first, max(round(stop * self.subsampling), first + 1))
        seconds, down = self.seconds[frames], self.pen_down[frames]
        seconds = seconds[down] if down.any() else seconds
        return float(seconds.min()), float(seconds.max())


def frame_times(ink: Ink, frontend: FrontEnd, subsampling: int = 1) -> FrameTimes | None:
    from pyhwr.features.extract import features_of_normalized, normalized

    if ink.time is None or (unit := seconds_per_unit(ink)) is None:
        return None
    line = normalized(ink, frontend)
    path = features_of_normalized(line, frontend).path
    assert line.time is not None
    times = np.interp(path.origin, np.arange(len(line.time)), line.time)
    return FrameTimes((times - ink.time.min()) * unit, path.pen_down, subsampling)


class InkClock:
    """The times of the lines behind a table, whose `settings` name their ink and their front end."""

    def __init__(self, settings: Settings, source: str) -> None:
        self._frontend = recorded_frontend(settings, source)
        self._subsampling = n if isinstance(n := settings.get("subsampling"), int) and n > 0 else 1
        self._finders = [finder(table, MATRIX) for table in ink_tables(settings) if _is_plain_table(table)]
        self._of_line = lru_cache(2)(self._read)  # the paths of an n-best list share their line

    def _read(self, key: str) -> FrameTimes | None:
        try:
            points = next((found for find in self._finders if (found := find(key)) is not None), None)
            return (
                None
                if points is None
                else frame_times(Ink.from_matrix(points), self._frontend, self._subsampling)
            )
        except (InputError, OSError) as error:
            log.warning("The ink of %s cannot be read: %s", key, error)
            return None

    def times(self, key: str, frames: int) -> FrameTimes | None:
        """None if the line has no clock, or its ink is gone or no longer gives so many frames."""
        times = self._of_line(key)
        fits = times is not None and abs(len(times.seconds) - frames * self._subsampling) < self._subsampling
        return times if fits else None


def _is_plain_table(rspecifier: str) -> bool:
    """A stored setting must never make a command run."""
    name = rspecifier.partition(":")[2]
    return is_specifier(rspecifier) and is_file_name(name) and is_stored(name)
