"""The integer products and the fused feed-forward layer, against PyTorch's own operations."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from streamasr.training.nnet.kernels.feed_forward import feed_forward, sample_rows  # noqa: E402
from streamasr.training.nnet.kernels.products import integer_product  # noqa: E402

pytestmark = pytest.mark.slow


def relative_error(found, expected):
    return float((found - expected).norm() / expected.norm())


@pytest.mark.parametrize("shape", [(1, 1, 1), (33, 7, 19), (16, 768, 48)])
@pytest.mark.parametrize("transposed", [False, True])
def test_an_integer_product_is_near_the_exact_one(shape, transposed):
    torch.manual_seed(0)
    left, right = torch.randn(shape[:2]), torch.randn(shape[1:])
    if transposed:
        left, right = (matrix.T.contiguous().T for matrix in (left, right))
    assert relative_error(integer_product(left, right), left @ right) < 3e-3


@pytest.mark.parametrize("length", [2, 1024, 5001])
def test_the_largest_sums_do_not_overflow(length):
    found = integer_product(torch.ones(3, length), -torch.ones(length, 2))
    assert torch.allclose(found, torch.full((3, 2), -float(length)), rtol=1e-4)


def test_the_fused_layer_has_pytorchs_gradients_where_every_row_is_taken():
    torch.manual_seed(0)
    shapes = (37, 24), (40, 24), (40,), (24, 40)
    inputs, up, bias, down = tensors = [torch.randn(shape, requires_grad=True) for shape in shapes]
    equal_norms = torch.randn(37, 24).sign()
    outputs = feed_forward(*tensors), (inputs @ up.T + bias).relu() @ down.T
    ours, theirs = ((out, *torch.autograd.grad(out, tensors, equal_norms)) for out in outputs)
    for found, expected in zip(ours, theirs, strict=True):
        assert relative_error(found.detach(), expected.detach()) < 0.01


def test_sampled_rows_keep_the_sum_and_the_large_gradients():
    random = np.random.default_rng(0)
    gradient = random.uniform(1, 2, (2000, 4)) * np.exp(random.normal(0, 2, (2000, 1)))
    taken, scaled = sample_rows(gradient.astype(np.float32))
    assert len(taken) < 1000
    assert set(np.argsort(gradient.sum(axis=1))[-100:]) <= set(taken)
    np.testing.assert_allclose(scaled.sum(axis=0), gradient.sum(axis=0), rtol=0.01)
