"""Formats that other packages add. A plug-in has `matches(content)`, `read(content)` and maybe `y_axis`."""

from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import from_pages
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.table import plugin_for
from pyhwr.ink.y_axis import YAxis


def read(source: Source) -> Document:
    plugin = plugin_for(source)
    return from_pages(plugin.read(source.content), source.name, YAxis(getattr(plugin, "y_axis", YAxis.auto)))
