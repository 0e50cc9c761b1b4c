import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.features.extract import extract, features_of_normalized, normalized
from pyhwr.features.frontend import NAMED, FrontEnd, parse_frontend
from pyhwr.features.offline import pixel_counts
from pyhwr.features.online import SHAPE_NAMES, shape_features
from pyhwr.features.standardize import Standardizer
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.tables import read_table, write_table
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import Hand, synthesize
from tests.features.normalize.drawn import PEAKS, TROUGHS, line, polyline, zigzag

INK = synthesize("it is a quiet night, Peggy", Hand(marks_last=True), seed=1)
ALL_AT_ONCE = "subpart+equalized+line_member"
every_frontend = pytest.mark.parametrize("name", [*NAMED, ALL_AT_ONCE])
ODD_INK = {
    "dot": [[[3, 4]]],
    "dots": [[[0, 0]], [[5, 0]], [[9, 1]]],
    "resting pen": [[[3, 4, 0], [3, 4, 1], [3, 4, 2]]],
    "dash": [[[0, 0], [5, 0], [10, 0]]],
    "stem": [[[0, 9], [0, 0]]],
    "empty stroke and NaN": [[], [[0, 0], [np.nan, 1], [1, 2], [2, 0]]],
    "equal times": [[[0, 0, 1.0], [1, 2, 1.0], [2, 0, 1.0]]],
    "backward times": [[[0, 0, 1.0], [1, 2, 1.2], [2, 0, 1.1]]],
    "small letters only": [zigzag([1] * 5, [0] * 5)],
}


@every_frontend
@pytest.mark.parametrize("case", ODD_INK)
def test_odd_ink_gives_sensible_features(name, case):
    features = extract(Ink.from_strokes(ODD_INK[case]), parse_frontend(name))
    assert features.matrix.shape == (len(features.path.xy), len(features.names))
    assert np.abs(features.matrix).max() < 20


@every_frontend
def test_any_scribble_gives_finite_features(name):
    rng = np.random.default_rng(0)
    for _ in range(40):
        strokes = [rng.integers(0, [40, 5], (rng.integers(1, 7), 2)) for _ in range(rng.integers(1, 7))]
        assert np.isfinite(extract(Ink.from_strokes(strokes), parse_frontend(name)).matrix).all()


@every_frontend
@pytest.mark.parametrize(
    ("scale", "shift", "clock"), [(1, 1e6, 1), (0.001, 0, 1), (1000, 0, 1), (1, 0, 1000)]
)
def test_units_and_origin_do_not_matter(name, scale, shift, clock):
    frontend, other = parse_frontend(name), Ink(INK.xy * scale + shift, INK.starts, INK.time * clock)
    np.testing.assert_allclose(extract(other, frontend).matrix, extract(INK, frontend).matrix, atol=1e-3)


@every_frontend
def test_frames_name_the_strokes_of_the_original_ink(name):
    frontend = parse_frontend(name)
    ink, path = normalized(INK, frontend), extract(INK, frontend).path
    assert ink.num_strokes == INK.num_strokes
    for number in np.unique(path.stroke[path.pen_down]):
        assert path.xy[path.stroke == number][0] == pytest.approx(ink.strokes[number][0])


def test_extra_features_follow_the_first_24():
    baseline, extended = extract(INK, FrontEnd()), extract(INK, parse_frontend("line_member"))
    assert len(baseline.names) == 24
    assert np.array_equal(extended.matrix[:, :-1], baseline.matrix)
    assert extract(INK, parse_frontend("subpart")).names == (*baseline.names, "hat")
    assert extract(INK, parse_frontend(ALL_AT_ONCE)).names == (*baseline.names, "hat", "line member")


def test_line_member_holds_the_papers_codes():
    codes = features_of_normalized(line(zigzag()), parse_frontend("line_member+step=0.1")).matrix[:, -1]
    assert codes[codes > 0].tolist() == (3 - np.column_stack([PEAKS, TROUGHS]).ravel()).tolist()


def test_spread_line_members_are_signed_by_height():
    ink = line(zigzag([1, 2], [0, -1]))
    codes, spread = (
        features_of_normalized(ink, parse_frontend(f"{name}+step=0.1")).matrix[:, -1]
        for name in ("line_member", "line_member_spread")
    )
    frames = np.flatnonzero(codes)
    assert spread[frames] / spread[frames[0]] == pytest.approx([1, -1, 2, -2])
    assert spread[frames + 1] / spread[frames] == pytest.approx(np.exp(-0.5 / 1.5**2))


def test_the_hat_stands_for_a_skipped_stroke():
    features = features_of_normalized(line(zigzag(), [[5, 1.5]]), parse_frontend("subpart"))
    assert not features.path.stroke.any()
    assert np.array_equal(features.matrix[:, -1], np.abs(features.path.xy[:, 0] - 5) < 0.25)


def test_shape_features_of_a_circle_and_a_stem():
    angle = 0.2 * np.arange(60)
    circle = dict(zip(SHAPE_NAMES, shape_features(np.c_[np.cos(angle), np.sin(angle)])[30], strict=True))
    assert [circle["direction sin"], circle["direction cos"]] == pytest.approx([np.cos(6), -np.sin(6)])
    assert [circle["curvature sin"], circle["curvature cos"]] == pytest.approx([np.sin(0.2), np.cos(0.2)])
    assert [circle["slope sin"], circle["slope cos"]] == pytest.approx([np.cos(5.6), -np.sin(5.6)])
    assert circle["x"] == pytest.approx(np.cos(6) - np.cos(angle[20:41]).mean())
    sagittas = np.cos([0.4, 0.2, 0, 0.2, 0.4]) - np.cos(0.4)
    assert circle["linearity"] == pytest.approx(np.sqrt(np.mean(sagittas**2)))
    stem = dict(zip(SHAPE_NAMES, shape_features(polyline((0, 3), (0, 0)))[6], strict=True))
    assert [stem["y"], stem["aspect"], stem["curliness"]] == pytest.approx([1.5, np.log(2), 1])


def test_pixels_of_a_stem_are_counted():
    stem, pen = line(polyline((0, 3), (0, -0.5))), np.array([[0, 0.5]])
    assert pixel_counts(stem, pen)[0].tolist() == [0, 10, 0, 0, 10, 0, 0, 5, 0, 25, 10]
    assert pixel_counts(stem, pen, from_lines=True)[0, 9:].tolist() == [20, 5]


def test_a_line_without_strokes_is_named_and_skipped(pyhwr, tmp_path):
    with write_table(f"ark:{tmp_path}/ink.ark", MATRIX) as write:
        write("good", INK.to_matrix())
        write("lost", np.array([[0, np.nan, np.nan]]))
    log = pyhwr("compute-ink-feats", f"ark:{tmp_path}/ink.ark", f"ark:{tmp_path}/feats.ark").err
    assert "lost is skipped: the line has no strokes" in log
    assert [key for key, _ in read_table(f"ark:{tmp_path}/feats.ark", MATRIX)] == ["good"]


def test_standardizer_keeps_the_digits_of_a_large_feature():
    matrix = np.column_stack([np.full(200, 7), 10000 + np.tile([-0.001, 0.001], 100)]).astype(np.float32)
    standardized = Standardizer.fit(np.split(matrix, 4))(matrix)
    assert standardized == pytest.approx(np.tile([[0, -1], [0, 1]], (100, 1)))


def test_front_ends_compose_and_survive_storage():
    frontend = parse_frontend("equalized+line_member+step=0.25")
    assert frontend.differences(FrontEnd()) == ["equalize=True, not False", "line_member=code, not none"]
    assert FrontEnd.from_dict(frontend.to_dict()) == frontend
    assert FrontEnd.from_dict({"version": 1, "step": 0.25, "speed": True}) == parse_frontend("baseline")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("equalised", "Join any of these"),
        ("stride=1", "not a front-end setting"),
        ("step=0", "between 0.02 and 2"),
        ("hat=yes", "takes a bool"),
        ("line_member=maybe", "must be one of"),
        ("line_smoothing=NaN", "between 0 and 10"),
    ],
)
def test_bad_settings_are_refused(spec, message):
    with pytest.raises(InputError, match=message):
        parse_frontend(spec)
