"""Tables of features that know their front end and their ink."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from pyhwr.base.errors import InputError
from pyhwr.features.frontend import FILE_NAME, FrontEnd, read_frontend
from pyhwr.formats.settings import Settings, damaged, settings_by_archive
from pyhwr.formats.streams import is_file_name
from pyhwr.formats.tables import Writer, read_table, write_table

if TYPE_CHECKING:
    import numpy as np


def write_features(
    wspecifier: str, frontend: FrontEnd, ink: str | None = None
) -> "AbstractContextManager[Writer[np.ndarray]]":
    """Give `write(key, matrix)`. `ink` is the table of the lines, from which CTM files take their times."""
    from pyhwr.formats.codecs import MATRIX

    settings: dict[str, object] = {"frontend": frontend.to_dict()}
    options, _, name = (ink or "").partition(":")
    if is_file_name(name):
        settings["ink"] = [f"{options}:{Path(name).absolute()}"]
    return write_table(wspecifier, MATRIX, settings)


def recorded_frontend(settings: Settings, source: object) -> FrontEnd:
    if not isinstance(settings.get("frontend"), dict):
        raise damaged(source)
    try:
        return FrontEnd.from_dict(settings["frontend"])
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def frontend_of(rspecifier: str) -> FrontEnd | None:
    """The front end that made a table, or None if it does not say. One that mixes front ends is refused."""
    recorded = settings_by_archive(rspecifier)
    if any(settings.get("processed") for settings in recorded.values()):
        return None
    found = {path: recorded_frontend(s, path) for path, s in recorded.items() if "frontend" in s}
    table = Path(rspecifier.partition(":")[2])
    if table.name == "feats.scp" and (declared := table.parent / FILE_NAME).is_file():
        found = {declared: read_frontend(declared), **found}
    if not found:
        return None
    (first_path, first), *others = found.items()
    for path, frontend in others:
        if differences := frontend.differences(first):
            raise InputError(
                f"{rspecifier}: {path} holds features of another front end than {first_path}: they have "
                f"{'; '.join(differences)}. Compute the features again, and then any subsets of them."
            )
    return first


def read_features(rspecifier: str, frontend: FrontEnd | None) -> "Iterator[tuple[str, np.ndarray]]":
    """Stream features, unless they are known to come from another front end than the model's."""
    from pyhwr.formats.codecs import MATRIX

    used = frontend_of(rspecifier)
    if used and frontend and (differences := used.differences(frontend)):
        raise InputError(
            f"{rspecifier}: the features do not suit the model: they have {'; '.join(differences)}. "
            "Compute them with the model's front end."
        )
    return read_table(rspecifier, MATRIX)
