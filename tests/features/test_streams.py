from pathlib import Path

import pytest

from pyhwr.base.errors import InputError
from pyhwr.features.frontend import parse_frontend
from pyhwr.features.streams import parse_streams, stream_columns

CONF = Path(__file__).parents[2] / "recipes/conf"


def numbers(specs, frontend="baseline", dimension=24):
    columns = stream_columns(parse_streams(specs.split()), frontend and parse_frontend(frontend), dimension)
    return [(stream + 1).tolist() for stream in columns]


def span(first, last):
    return list(range(first, last + 1))


@pytest.mark.parametrize(
    ("system", "features"),
    [
        ("vq1", [span(1, 24)]),
        ("vq2", [span(2, 24)]),
        ("vq3", [[1], span(2, 24)]),
        ("vq4", [[1], span(2, 13), *([number] for number in span(14, 24))]),
        ("vq5", [[1], span(2, 13), span(14, 24)]),
    ],
)
def test_the_configurations_are_the_papers_systems(system, features):
    specs = (CONF / f"{system}.conf").read_text().partition("--streams=")[2]
    assert numbers(specs) == features
    assert sum(stream.size for stream in parse_streams(specs.split())) == 5000


def test_groups_follow_the_front_end():
    assert numbers("online:9 offline:9", "untimed", 23) == [span(2, 12), span(13, 23)]
    assert numbers("online:9", "line_member", 25) == [[*span(2, 13), 25]]
    assert numbers("Online:9 line_member:5", "line_member", 25) == [span(2, 13), [25]]
    assert numbers("1+3-4:9", None, 4) == [[1, 3, 4]]


@pytest.mark.parametrize(
    ("specs", "frontend", "cause"),
    [
        ("online", "baseline", "not FEATURES:SIZE"),
        ("online:0", "baseline", "not FEATURES:SIZE"),
        ("online:40000", "baseline", "limit is 32,767"),
        ("hat:2", "baseline", "unknown feature 'hat'.*one of pen"),
        ("pen:2", None, "frontend.json"),
        ("20-25:2", None, "columns 1-24"),
        ("0:2", None, "columns 1-24"),
        ("5-3:2", None, "empty"),
    ],
)
def test_bad_streams_are_refused(specs, frontend, cause):
    with pytest.raises(InputError, match=cause):
        numbers(specs, frontend)
