from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import norm

from pyhwr.base.errors import InputError
from pyhwr.ink.synthetic import Hand, synthesize
from pyhwr.reader.bundle import load_bundle
from pyhwr.writers.backend import BackEnd, Supervector
from pyhwr.writers.enrol import Sample, enrol
from pyhwr.writers.options import THRESHOLD
from pyhwr.writers.profile import ProfileStore
from tests.writers.conftest import TEXTS

SIZE, CONTENT = 40, np.random.default_rng(0).normal(size=(4, 40))


def lines_of(writer, count, seed=0):
    """What a line says moves it far more than who wrote it, but only in four directions."""
    own, rng = np.random.default_rng([1, writer]).normal(size=SIZE), np.random.default_rng([2, writer, seed])
    return (own + 3 * rng.normal(size=(count, 4)) @ CONTENT + rng.normal(0, 0.3, (count, SIZE))).astype("f4")


def unit(x):
    return x / np.linalg.norm(x)


@pytest.fixture(scope="module")
def backend():
    return BackEnd.train([lines_of(writer, 12) for writer in range(60)])


def test_it_tells_writers_apart_where_the_plain_cosine_cannot(backend):
    known, new = (np.concatenate([lines_of(w, 1, seed) for w in range(100, 130)]) for seed in (1, 2))
    plain = np.array([[unit(a) @ unit(b) for b in known] for a in new])
    scores = backend.scores(*([Supervector(values, 5000) for values in side] for side in (known, new)))
    assert (plain.argmax(axis=1) == range(30)).mean() < 0.3 and (scores.argmax(axis=1) == range(30)).all()


def test_a_score_equals_the_plain_equations(backend):
    training = [lines_of(writer, 12) for writer in range(60)]
    mean = np.concatenate(training).mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(np.concatenate([x - x.mean(axis=0) for x in training]).T))
    whitening = axes * np.minimum(np.sqrt(variances[-10] / variances), 1) @ axes.T
    cohort = np.array([unit(whitening @ (x.mean(axis=0) - mean)) for x in training])
    pair = lines_of(100, 2)
    a, b = (unit(whitening @ (x - mean)) for x in pair)
    expected = np.mean(
        [(a @ b - top.mean()) / top.std() for top in (np.sort(cohort @ x)[-9:] for x in (a, b))]
    )
    score = backend.scores([Supervector(pair[0], 8000)], [Supervector(pair[1], 8000)]).item()
    assert score == pytest.approx(expected / (14 * 0.5), rel=0.05)


def test_a_supervector_equals_the_plain_equations(system, write):
    background = system.backgrounds["portable"]
    mixture, frames = background.mixture, background.frames(write("ann", 0, 1)[0].ink)
    deviations = np.sqrt(mixture.variances)
    joint = np.log(mixture.weights) + norm.logpdf(frames[:, None], mixture.means, deviations).sum(axis=2)
    shares = softmax(joint, axis=1)
    pulls = (shares[..., None] * (frames[:, None] - mixture.means) / deviations).sum(axis=0)
    pulls /= np.sqrt(shares.sum(axis=0) + 1)[:, None]
    visits = np.sqrt(shares.mean(axis=0)) - np.sqrt(mixture.weights)
    vector = background.supervector([frames])
    np.testing.assert_allclose(vector.values, np.append(unit(pulls), unit(visits) / 2), atol=1e-3)
    assert vector.points == len(frames)


def test_too_few_writers_are_refused():
    with pytest.raises(InputError, match="needs 5 writers with 5 lines each, and there are 4"):
        BackEnd.train([lines_of(writer, 5 + (writer < 4) - (writer >= 4)) for writer in range(9)])


def test_a_folder_uses_the_back_end_unless_a_profile_is_too_old_for_it(system, write, tmp_path):
    store, plain, rng = ProfileStore(tmp_path), load_bundle().background, np.random.default_rng(0)
    cohort = [
        np.array([plain.supervector([plain.frames(synthesize(text, hand))]).values for text in TEXTS[:5]])
        for hand in (Hand.random(rng) for _ in range(40))
    ]
    background = replace(plain, backend=BackEnd.train(cohort), embedding=False)
    for name in ("ann", "bob"):
        store.save(
            enrol(name, [Sample(x.key, x.ink, x.text) for x in write(name, 0, 8)], system.model, background)
        )
    assert store.get("ann").background.backend is None and store.background.backend
    inks = [line.ink for line in write("bob", 8, 12)]
    new, papers = store.rank(inks)[0], store.rank(inks, backend=False)[0]
    assert new[:2] == papers[:2] and new.writer == "bob" and papers.score != new.score > THRESHOLD
    ann = store.get("ann")
    store.save(replace(ann, writer_gmm=ann.writer_gmm._replace(supervector=None)))
    assert store.rank(inks)[0] == papers


def test_the_shipped_model_identifies_by_the_embedding_with_or_without_the_ink(system, write, tmp_path):
    store = ProfileStore(tmp_path)
    for name in ("ann", "bob"):
        samples = [Sample(x.key, x.ink, x.text) for x in write(name, 0, 8)]
        store.save(enrol(name, samples, system.model, load_bundle().background, keep_ink=name == "ann"))
    inks = [line.ink for line in write("bob", 8, 12)]
    best, other = store.rank(inks)
    assert best.writer == store.choose(inks).name == "bob" and best.score > THRESHOLD > other.score
    assert best.score != store.rank(inks, backend=False)[0].score
