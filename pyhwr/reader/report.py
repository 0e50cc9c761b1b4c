"""Telling the user what a result lacks, alike whether it was just read or came from the cache."""

import logging

from pyhwr.base.errors import InputError
from pyhwr.reader.result import Result

_MOST_WARNINGS = 5

log = logging.getLogger(__name__)


def warnings_of(result: Result) -> list[str]:
    """The first few about the file and about its lines, and a count of the others."""
    skipped = (f"page {u.page + 1}: a line is skipped: {u.reason}" for u in result.unread if u.strokes)
    every = [*result.warnings, *skipped]
    if len(every) > _MOST_WARNINGS + 1:
        every[_MOST_WARNINGS:] = [f"has {len(every) - _MOST_WARNINGS} more faults, which its JSON lists."]
    return every


def report(result: Result, name: object) -> None:
    """Log the warnings. It is an error if there was writing and none of it could be read."""
    for warning in warnings_of(result):
        log.warning("%s: %s", name, warning)
    if not result.lines and sum(len(line.strokes) for line in result.unread) > 1:
        raise InputError(f"{name}: none of its {len(result.unread)} lines could be read.")
