"""The direction of a file's y axis. Commands import this at start-up, so it must not load numpy."""

from enum import StrEnum


class YAxis(StrEnum):
    """Which way the y values of a file grow."""

    auto = "auto"
    up = "up"
    down = "down"
