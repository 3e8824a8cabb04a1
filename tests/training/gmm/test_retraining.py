import numpy as np
import pytest

from streamasr.acoustic.gmm import mrhmm
from streamasr.acoustic.gmm.mrhmm import Gaussians, MrHmm, expand
from streamasr.training.gmm import retraining
from tests.support.models import log_densities, random_gaussians, random_hmm


def test_the_sums_equal_their_numpy_twin():
    random = np.random.default_rng(0)
    model, frames = random_hmm(random), random.standard_normal((300, 5), "f")
    labels = random.integers(model.states, size=300).astype(np.int32)
    gaussians, (x, xi) = model.gaussians, np.split(frames, [3], axis=1)
    owner = np.repeat(np.arange(model.states), np.diff(model.first_component))
    posteriors = np.exp(log_densities(gaussians, x, xi)) * (owner == labels[:, None])
    posteriors /= posteriors.sum(axis=1, keepdims=True)
    errors = x[:, None] - np.einsum("tr,crd->tcd", np.c_[np.ones(300), xi], gaussians.regression)
    found = retraining.residuals(model, frames, labels)
    assert found.counts == pytest.approx(posteriors.sum(axis=0), abs=0.02)
    assert found.errors == pytest.approx(np.einsum("tc,tcd->cd", posteriors, errors), abs=0.1)
    squares = np.einsum("tc,tcd->cd", posteriors, errors**2 / gaussians.variances)
    assert found.squares == pytest.approx(squares, rel=0.01, abs=0.3)


@pytest.mark.parametrize("classes", [None, np.zeros(2, np.int32)])
def test_retraining_finds_a_known_change_beside_the_regression(classes):
    random = np.random.default_rng(0)
    gaussians, free = random_gaussians(random, 2), np.zeros(2, "f")
    gaussians = Gaussians(free, gaussians.regression, gaussians.variances)
    model = MrHmm(
        np.zeros((1,) * 4, np.int32), free, free, np.arange(3, dtype=np.int32), gaussians, free, 1
    )
    labels, xi = random.integers(2, size=40000).astype(np.int32), random.standard_normal((40000, 2))
    means = np.einsum("tr,trd->td", np.c_[np.ones(40000), xi], gaussians.regression[labels])
    frames = np.c_[random.normal(means + 0.8, np.sqrt(2 * gaussians.variances[labels])), xi]
    found = retraining.shifts(model, retraining.residuals(model, frames, labels), classes)
    assert len(found.mean_shift) == (2 if classes is None else 1)
    assert found.mean_shift == pytest.approx(0.8, abs=0.05)
    assert np.exp(found.log_variance_shift) == pytest.approx(2, abs=0.1)


def test_a_tilt_adds_a_linear_term_to_each_log_density():
    random = np.random.default_rng(0)
    model = random_hmm(random)
    change = random.standard_normal((len(model.gaussians.variances), 4))
    frames = expand(x := random.standard_normal((5, 3), "f"), np.zeros((5, 2), "f"))
    tilted = model.varied(mrhmm.tilted(model.gaussians, change)).gaussians
    added = frames @ (tilted.rows() - model.gaussians.rows()).T
    assert added == pytest.approx(np.c_[x, np.ones(5)] @ change.T, abs=1e-3)
