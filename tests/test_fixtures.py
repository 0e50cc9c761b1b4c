"""Files of each released format must go on loading. Add a fixture for a new version; never replace one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from pyhwr import model_file
from pyhwr.errors import InputError
from pyhwr.writers import profile

MODEL = Path(__file__).with_name("fixtures") / "version1.mdl"
PROFILE = MODEL.with_suffix(".profile")
FEATURES = np.linspace(-3, 5, 48, dtype=np.float32).reshape(2, 24)


def assert_means(model, means):
    """The fixture standardises by (x - 1) / 2, and each state is one Gaussian with variance 4."""
    scores = model.emission.score(model.emission.prepare(FEATURES), np.arange(3))
    expected = np.column_stack([norm.logpdf((FEATURES - 1) / 2, mean, 2).sum(axis=1) for mean in means])
    np.testing.assert_allclose(scores, expected, rtol=1e-5)


def test_a_model_of_version_1():
    model = model_file.load_model(MODEL)
    assert model.topology.characters == (" ", "é") and model.frontend.step == 0.25
    assert model.topology.loop_prob.tolist() == [0.5, 0.25, 0.75]
    assert_means(model, [0, 1, 2])


def test_a_profile_of_version_1():
    writer = profile.Profile.load(PROFILE)
    assert_means(writer.apply(model_file.load_model(MODEL)), [1.5, 2.5, 3.5])
    (match,) = writer.background.rank({writer.name: writer.signature}, [np.ones((5, 24), np.float32)])
    assert match == ("Synthetic writer", pytest.approx(12, rel=1e-5), pytest.approx(6, rel=1e-5))


@pytest.mark.parametrize(
    ("kind", "load"), [(model_file.FORMAT, model_file.load_model), (profile.FORMAT, profile.Profile.load)]
)
def test_an_unknown_version_says_what_to_do(kind, load, tmp_path):
    replace(kind, version=99).save(tmp_path / "newer", {}, {})
    with pytest.raises(InputError, match=r"newer: has .* version 99.*Upgrade pyhwr"):
        load(tmp_path / "newer")
