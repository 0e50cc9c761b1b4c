"""Front ends: named settings that turn a line of ink into one feature vector a frame."""

import json
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from pyhwr.base import plugins
from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text

VERSION = 1
FILE_NAME = "frontend.json"  # beside a feats.scp, it says how the features were made
_LATER = ("marks", "plugin")  # stored only when on, so that other models keep their bytes
LINE_MEMBERS = ("none", "code", "spread")


@dataclass(frozen=True)
class FrontEnd:
    """Everything that decides a line's features. `pyhwr.features.extract` carries it out."""

    step: float = 0.25  # between frames, in core heights
    speed: bool = True  # without it, time stamps are never read
    subparts: bool = False  # normalise again part by part, and count ascenders from the script lines
    hat: bool = False  # skip delayed strokes, and mark the frames under them
    equalize: bool = False  # warp the ink so that its script lines run straight
    line_smoothing: float = 0.0  # of the script lines before the warp, in core heights
    line_tolerance: float = 0.0  # how far a support may lie from its neighbours' median; 0 for any distance
    line_member: str = "none"  # one of LINE_MEMBERS
    any_ink: bool = False  # suit single characters, capitals and strokes that a device broke up, too
    marks: bool = False  # describe the dots and accents over and under the pen, whenever they were written
    plugin: str = ""  # the entry point of a function that computes the final columns from these features

    def __post_init__(self) -> None:
        if not 0.02 <= self.step <= 2:
            raise InputError(f"the front-end setting step={self.step} must lie between 0.02 and 2.")
        for name in ("line_smoothing", "line_tolerance"):
            if not 0 <= (value := getattr(self, name)) <= 10:
                raise InputError(f"the front-end setting {name}={value} must lie between 0 and 10.")
        if self.line_member not in LINE_MEMBERS:
            forms = ", ".join(LINE_MEMBERS)
            raise InputError(f"the front-end setting line_member={self.line_member} must be one of {forms}.")

    def to_dict(self) -> dict[str, Any]:
        """The settings as files store them, with their version."""
        settings = {name: value for name, value in asdict(self).items() if value or name not in _LATER}
        return {"version": VERSION, **settings}

    @classmethod
    def from_dict(cls, settings: dict[str, Any]) -> "FrontEnd":
        """The inverse of `to_dict`."""
        settings = dict(settings)
        if (version := settings.pop("version", VERSION)) != VERSION:
            raise InputError(f"front-end version {version} is not known to this pyhwr. Upgrade it.")
        return cls().changed(settings)

    def changed(self, settings: dict[str, Any]) -> "FrontEnd":
        """A copy with these settings. An unknown name or a wrong type is an `InputError`."""
        types: dict[str, Any] = {field.name: type(field.default) for field in fields(self)}
        for name, value in settings.items():
            if name not in types:
                raise InputError(f"{name!r} is not a front-end setting. There are: {', '.join(types)}.")
            if type(value) is not types[name] and (types[name], type(value)) != (float, int):
                raise InputError(
                    f"the front-end setting {name} takes a {types[name].__name__}, not {value!r}."
                )
        return replace(self, **{name: types[name](value) for name, value in settings.items()})

    def differences(self, other: "FrontEnd") -> list[str]:
        """The settings in which this front end departs from another, as `name=value, not value`."""
        theirs = asdict(other)
        return [
            f"{name}={value}, not {theirs[name]}"
            for name, value in asdict(self).items()
            if value != theirs[name]
        ]


NAMED: dict[str, dict[str, Any]] = {
    "baseline": {},
    "untimed": {"speed": False},
    "any_ink": {"speed": False, "any_ink": True},
    "accents": {"speed": False, "any_ink": True, "marks": True},
    "line_member": {"line_member": "code"},
    "line_member_spread": {"line_member": "spread"},
    # Equalized lines come out longer: these steps give as many frames as the baseline has.
    "equalized": {"equalize": True, "step": 0.31},
    "equalized_smooth": {"equalize": True, "line_smoothing": 3.0, "step": 0.3},
    "equalized_robust": {"equalize": True, "line_smoothing": 3.0, "line_tolerance": 0.12, "step": 0.3},
    "subpart": {"subparts": True, "hat": True, "step": 0.29},
}


def parse_frontend(spec: str) -> FrontEnd:
    """A `.json` file, or names and `setting=value` pairs joined by `+`, such as `untimed+step=0.3`."""
    if spec.endswith(".json"):
        return read_frontend(Path(spec))
    frontend = FrontEnd()
    for part in spec.split("+"):
        name, equals, text = part.partition("=")
        if equals:
            try:
                value = json.loads(text)
            except json.JSONDecodeError:
                value = text
            frontend = frontend.changed({name: value})
        elif part in NAMED:
            frontend = frontend.changed(NAMED[part])
        elif part in plugins.FRONT_ENDS.names():
            frontend = frontend.changed({"plugin": part})
        else:
            known = ", ".join([*NAMED, *plugins.FRONT_ENDS.names()])
            raise InputError(f"{part!r} is not a front end. Join any of these with +: {known}.")
    return frontend


def read_frontend(path: Path) -> FrontEnd:
    try:
        return FrontEnd.from_dict(json.loads(read_text(path, 2**20)))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: holds no valid front-end settings: {error}") from None
