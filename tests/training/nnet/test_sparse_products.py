"""The sparse products and the output layer's sampled gradient, against dense ones."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from streamasr.training.nnet.kernels import sparse  # noqa: E402
from streamasr.training.nnet.kernels.state_scores import sample_entries, state_scores  # noqa: E402

pytestmark = pytest.mark.slow


@pytest.fixture(params=[(1, 1, 1), (5, 64, 64), (70, 203, 37), (129, 8, 265)], ids=str)
def shape(request):
    return request.param


@pytest.fixture(params=[0, 0.2, 1])
def matrix(request, shape):
    chosen = np.random.default_rng(1).random(shape[:2]) < request.param
    return normal(*shape[:2]) * chosen


def normal(*shape):
    return np.random.default_rng(shape).standard_normal(shape, np.float32)


def dense(matrix):
    return sparse.product(matrix, np.eye(matrix.columns, dtype=np.float32))


def test_a_product_equals_the_dense_one(matrix, shape):
    right = normal(*shape[1:])
    found = sparse.product(sparse.compressed(matrix), right)
    np.testing.assert_allclose(found, matrix @ right, atol=1e-4)


def test_transposing_taking_rows_and_summing_equal_numpys(matrix):
    compressed, rows = sparse.compressed(matrix), np.arange(0, len(matrix), 3)
    np.testing.assert_array_equal(dense(sparse.transposed(compressed)), matrix.T)
    np.testing.assert_array_equal(dense(sparse.take_rows(compressed, rows)), matrix[rows])
    np.testing.assert_allclose(sparse.row_sums(compressed), matrix.sum(axis=1), atol=1e-4)


def test_a_masked_product_is_near_the_dense_one_under_its_mask(matrix, shape):
    left, right = normal(shape[0], shape[2]), normal(*shape[1:])
    found = dense(sparse.masked_product(left, right, sparse.compressed(matrix)))
    np.testing.assert_allclose(found, left @ right.T * (matrix != 0), atol=0.05)


@pytest.mark.parametrize("length", [1, 32, 1000])
def test_the_largest_masked_products_do_not_overflow(length):
    ones, mask = np.ones((3, length), np.float32), sparse.compressed(np.ones((3, 3), np.float32))
    np.testing.assert_allclose(dense(sparse.masked_product(ones, -ones, mask)), -length, rtol=1e-4)


def peaked(*shape):
    """Like a gradient of scores: a few large entries among many small ones."""
    return normal(*shape) * np.exp(3 * normal(*shape[::-1]).T)


def test_sampled_entries_are_few_keep_the_large_ones_and_are_right_on_average():
    gradient = peaked(20, 300)
    draws = [
        sample_entries(gradient, np.full(320, dither, np.float32))
        for dither in (np.arange(500) + 0.5) / 500
    ]
    large = np.abs(gradient) > 8.01 * np.abs(gradient).mean()
    assert np.count_nonzero(draws) < 0.125 * np.size(draws)
    np.testing.assert_array_equal(draws[-1][large], gradient[large])
    np.testing.assert_allclose(np.mean(draws, axis=0), gradient, atol=np.abs(gradient).mean() / 100)


def test_the_scores_and_their_gradients_are_near_pytorchs():
    tensors = [torch.tensor(normal(*shape), requires_grad=True) for shape in ((2, 40, 9), (300, 9))]
    gradient = torch.from_numpy(peaked(2, 40, 300))
    outputs = state_scores(*tensors), tensors[0] @ tensors[1].T
    ours, theirs = ((out, *torch.autograd.grad(out, tensors, gradient)) for out in outputs)
    for found, expected in zip(ours, theirs, strict=True):
        assert (found - expected).norm() < 0.1 * expected.norm()
