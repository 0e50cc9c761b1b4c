"""What other installed packages add through entry points: ink formats, front ends and emission models."""

import logging
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from pyhwr.base.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

log = logging.getLogger(__name__)


@cache
def _entry_points(group: str) -> "dict[str, EntryPoint]":
    from importlib.metadata import entry_points  # it takes longer than most commands' own imports

    return {entry.name: entry for entry in sorted(entry_points(group=group), key=lambda entry: entry.name)}


class MissingPluginError(InputError):
    """A name that neither pyhwr nor an installed plug-in provides."""


class PluginGroup(NamedTuple):
    """group: of the entry points. what: one of them, in a message."""

    group: str
    what: str

    def names(self) -> list[str]:
        return list(_entry_points(self.group))

    def versions(self) -> dict[str, str]:
        """Of each plug-in's package, for the key of a cache."""
        return {name: e.dist.version if e.dist else "" for name, e in _entry_points(self.group).items()}

    def load(self, name: str) -> Any:
        if (entry := _entry_points(self.group).get(name)) is None:
            raise MissingPluginError(
                f"the {self.what} {name!r} needs a plug-in that is not installed. Install the package "
                f"that has the entry point {name!r} in the group {self.group}."
            )
        try:
            return entry.load()
        except Exception as error:  # another package's code may raise anything
            package = entry.dist.name if entry.dist else entry.module
            raise InputError(
                f"the {self.what} {name!r} cannot be loaded ({type(error).__name__}: {error}). "
                f"Upgrade or remove the package {package}."
            ) from None


@cache
def all_that_load(plugins: PluginGroup) -> dict[str, Any]:
    """A broken plug-in gets one warning, and does not stop work that has no need of it."""
    loaded = {}
    for name in plugins.names():
        try:
            loaded[name] = plugins.load(name)
        except InputError as error:
            log.warning("%s", error)
    return loaded


INK_FORMATS = PluginGroup("pyhwr.ink_formats", "ink format")
FRONT_ENDS = PluginGroup("pyhwr.front_ends", "front end")
EMISSIONS = PluginGroup("pyhwr.emissions", "emission model")
