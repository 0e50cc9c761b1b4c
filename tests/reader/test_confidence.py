import numpy as np
from sklearn.linear_model import LogisticRegression

from pyhwr.reader.confidence import EVIDENCE, Calibration


def test_the_fit_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    evidence = rng.normal(size=(500, len(EVIDENCE)))
    right = rng.logistic(size=500) < evidence @ rng.normal(size=len(EVIDENCE))
    peer = LogisticRegression(C=10, fit_intercept=False, tol=1e-8).fit(evidence, right)
    ours = Calibration.fit(evidence, right)
    np.testing.assert_allclose(ours(evidence), peer.predict_proba(evidence)[:, 1], atol=1e-4)


def test_confidences_stay_below_one_when_every_word_was_right():
    evidence = np.ones((30, len(EVIDENCE)))
    assert 0.9 < Calibration.fit(evidence, [True] * 30)(evidence).max() < 1
