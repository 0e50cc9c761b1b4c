"""What was written against a release keeps working: its interface is compared with today's."""

import json
import math
from pathlib import Path

import pytest

from pyhwr.decoder.options import SearchOptions
from tests.interface import interface

ROOT = Path(__file__).parent.parent
# These options now take their default from the model, and a plain model gets the released one.
SEARCH_DEFAULTS = {f"--{name.replace('_', '-')}": value for name, value in vars(SearchOptions()).items()}
# These defaults are now filled in by the command, since they depend on how it is called.
LATE_DEFAULTS = {
    ("pyhwr compute-ink-feats", "--frontend"): "baseline",
    ("pyhwr show-frontend", "1"): "baseline",
    ("pyhwr lattice-best-path", "2"): "ark,t:-",
    ("pyhwr ali-to-ctm", "--frame-shift"): 0.01,
    ("pyhwr nbest-to-ctm", "--frame-shift"): 0.01,
    ("pyhwr lattice-to-ctm-conf", "--frame-shift"): 0.01,
}
# A default that gave a wrong result is no promise. The changelog has each of these.
CORRECTED = {
    "pyhwr mkgraph --order: default was 2, and is None",
}


def still_holds(fact, old, new):
    if fact == "required":
        return old or not new
    if fact == "many":
        return new or not old
    if fact == "choices":
        return new is None or (old is not None and set(old) <= set(new))
    if fact == "min":
        return new is None or new <= (-math.inf if old is None else old)
    if fact == "max":
        return new is None or new >= (math.inf if old is None else old)
    return old is None or new == old


def breaks(released, today):
    for thing, parameters in released.items():
        if thing not in today:
            yield f"{thing} is gone"
            continue
        for name in parameters.keys() - today[thing].keys():
            yield f"{thing} has lost {name}"
        for name, facts in today[thing].items():
            if name not in parameters:
                yield from [f"{thing} newly requires {name}"] * facts.get("required", False)
                continue
            if facts.get("default", "") is None:
                facts = facts | {"default": SEARCH_DEFAULTS.get(name, LATE_DEFAULTS.get((thing, name)))}
            for fact, new in facts.items():
                if not still_holds(fact, old := parameters[name].get(fact), new):
                    yield f"{thing} {name}: {fact} was {old}, and is {new}"


@pytest.fixture(scope="module")
def today():
    return interface(ROOT)


@pytest.mark.parametrize("release", ["release1", "release2", "release3"])
def test_the_interface_of_a_release_still_stands(release, today):
    lines = (ROOT / f"tests/fixtures/{release}.interface").read_text().splitlines()
    assert set(breaks(dict(map(json.loads, lines)), today)) - CORRECTED == set()


@pytest.mark.parametrize(
    "today",
    [
        {},
        {"c": {}},
        {"c": {"--x": {}, "--y": {"required": True}}},
        *({"c": {"--x": change}} for change in ({"required": True}, {"default": 2}, {"min": 1}, {"max": 9})),
        {"c": {"--x": {"choices": ["a"]}}},
    ],
)
def test_each_kind_of_break_is_noticed(today):
    released = {"c": {"--x": {"required": False, "default": 1, "min": 0, "choices": ["a", "b"]}}}
    assert len(list(breaks(released, today))) == 1


def test_the_default_front_end_is_still_the_baseline(pyhwr):
    assert pyhwr("show-frontend").out == pyhwr("show-frontend", "baseline").out
