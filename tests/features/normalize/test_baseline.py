import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.features.normalize.clean import remove_spikes
from pyhwr.features.normalize.histogram import normalize_line, rotation, shear
from pyhwr.features.normalize.resample import PEN_UP, resample
from tests.features.normalize.drawn import line, polyline, zigzag


@pytest.mark.parametrize(("skew", "slant"), [(0, 0), (0.08, 0.3), (-0.1, -0.2)])
def test_skew_slant_and_size_are_undone(skew, slant):
    drawn = zigzag()
    found = normalize_line(line(70 * drawn @ shear(-slant) @ rotation(-skew) + 500))["size"].xy
    assert found[:, 1] == pytest.approx(drawn[:, 1], abs=0.15)
    assert found[12::24, 0][:32] - found[24::24, 0] == pytest.approx(0, abs=0.15)


def test_resampling_is_even_and_keeps_ends_and_dots():
    path = resample(line([[0, 0], [0.1, 0], [1, 0]], [[1, 1]], [[2, 1], [2, 0]]), 0.5)
    assert path.xy == pytest.approx(polyline((0, 0), (1, 0), (1, 1), (2, 1), (2, 0), points=2))
    assert path.stroke.tolist() == [0, 0, 0, PEN_UP, 1, PEN_UP, 2, 2, 2]


def test_a_line_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit of 50,000 frames"):
        resample(line([[0, 0], [1e9, 0]]), 0.25)


@pytest.mark.parametrize("place", [0, 100, -1])
def test_a_spike_goes_and_a_dot_stays(place):
    stroke = zigzag()
    spiked = stroke.copy()
    spiked[place] += [3, 40]
    cleaned = remove_spikes(line(spiked, [[5, 9]]))
    assert np.array_equal(cleaned.strokes[0], np.delete(stroke, place, axis=0))
    assert cleaned.strokes[1].tolist() == [[5, 9]]


@pytest.mark.parametrize("seed", range(10))
def test_an_echo_goes_however_long_it_lasts(seed):
    stroke, rng = zigzag(), np.random.default_rng(seed)
    echo = np.zeros(len(stroke), bool)
    for start in [0, *rng.integers(len(stroke), size=6)]:
        echo[start : start + rng.integers(2, 20)] = True
    far_dot = [[5, 30]]
    cleaned = remove_spikes(line(stroke + np.outer(echo, [4, rng.choice([-12, 12])]), far_dot))
    assert np.array_equal(cleaned.strokes[0], stroke[~echo]) and cleaned.strokes[1].tolist() == far_dot


def test_a_gap_in_the_recording_and_a_long_tail_stay():
    gapped, tail = np.delete(zigzag(), range(100, 200), axis=0), polyline((3, 1), (3, -9), points=100)
    ink = line(gapped, tail)
    assert np.array_equal(remove_spikes(ink).xy, ink.xy)
