import numpy as np
import pytest

from streamasr.acoustic.gmm.mrhmm import Variant, expand
from streamasr.acoustic.gmm.scorer import MrHmmScorer, expand_padded
from tests.support.models import log_densities, random_gaussians, random_hmm


@pytest.mark.parametrize("regressors", [0, 1, 2])
def test_rows_give_the_papers_density(regressors):
    random = np.random.default_rng(regressors)
    gaussians = random_gaussians(random, 5, regressors=regressors)
    x, xi = random.standard_normal((9, 3), "f"), random.standard_normal((9, regressors), "f")
    expected = log_densities(gaussians, x, xi)
    assert expand(x, xi) @ gaussians.rows().T == pytest.approx(expected, abs=1e-3)


def test_the_scorer_equals_its_numpy_twin_in_any_grouping():
    random = np.random.default_rng(0)
    model = random_hmm(random)
    x, xi = random.standard_normal((11, 3), "f"), random.standard_normal((11, 2), "f")
    densities = log_densities(model.gaussians, x, xi)
    expected = model.scale * np.logaddexp.reduceat(densities, model.first_component[:-1], axis=1)
    scorer, frames = MrHmmScorer(model), expand_padded(x, xi)
    scores = scorer.score_loop(frames)
    assert scores[:, :-1] == pytest.approx(expected, abs=2e-3)
    assert np.array_equal(scores[:, -1], scores[:, 1:-1].max(axis=1))
    assert np.array_equal(np.vstack([scorer.score_loop(f[None]) for f in frames]), scores)


def test_a_variant_keeps_the_slopes_and_leaves_the_base_alone():
    model = random_hmm(np.random.default_rng(0))
    base, ones = model.gaussians.regression.copy(), np.ones_like(model.gaussians.variances)
    varied = model.varied(Variant(ones, np.log(2) * ones, ones[:, 0])).gaussians
    assert np.array_equal(model.gaussians.regression, base)
    assert np.array_equal(varied.regression[:, 1:], base[:, 1:])
    assert varied.regression[:, 0] == pytest.approx(base[:, 0] + 1)
    assert varied.variances == pytest.approx(2 * model.gaussians.variances)
