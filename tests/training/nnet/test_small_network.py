"""The fused convolution against PyTorch's own operations, and the small network's distillation."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from streamasr.training.nnet import model, student  # noqa: E402
from streamasr.training.nnet.kernels.depthwise import normalised_convolution  # noqa: E402
from streamasr.training.nnet.learner import trained  # noqa: E402

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("dilation", "behind"), [(1, 3), (3, 12), (4, 16)])
def test_the_fused_convolution_and_its_gradients_equal_pytorchs(dilation, behind):
    torch.manual_seed(0)
    steps, taps = torch.randn(2, 11, 24, requires_grad=True), torch.randn(5, 24, requires_grad=True)
    padded = torch.nn.functional.pad(steps, (0, 0, behind, 4 * dilation - behind))
    mixed = sum(padded[:, k * dilation :][:, :11] * taps[k] for k in range(5))
    outputs = (
        normalised_convolution(steps, taps, dilation, behind),
        torch.nn.functional.layer_norm(mixed, [24]),
    )
    weights = torch.randn(2, 11, 24)
    ours, theirs = ((out, *torch.autograd.grad(out, (steps, taps), weights)) for out in outputs)
    for found, expected in zip(ours, theirs, strict=True):
        assert torch.allclose(found, expected, atol=1e-4)


def test_pruning_keeps_the_units_that_matter():
    torch.manual_seed(0)
    full, inputs = model.TorchEncoder(16), torch.randn(2, 64, 65)
    for block in full.blocks:
        block.down_proj.weight.detach()[:, torch.randperm(48)[13:]] = 0
    assert torch.allclose(student.pruned(full, inputs)(inputs), full(inputs), atol=1e-4)


def test_distillation_brings_the_scores_closer():
    torch.manual_seed(0)
    full, inputs, rows = model.TorchEncoder(16), torch.randn(2, 64, 65), torch.randn(9, 265) / 8
    small, regressors = student.pruned(full, inputs), torch.zeros(2, full.outputs(64), 2)

    def scores(encoder):
        return model.expand(encoder(inputs), regressors) @ rows.T

    taught = student.Distillation(inputs, regressors, full(inputs), scores(full), rows)
    before, optimiser = (
        (scores(small) - scores(full)).norm(),
        torch.optim.Adam(trained(small), 3e-3),
    )
    for _ in range(30):
        gradients = taught.gradients(small, np.zeros(9, np.float32))
        for parameter, gradient in zip(trained(small), gradients, strict=True):
            parameter.grad = gradient
        optimiser.step()
    assert (scores(small) - scores(full)).norm() < before / 2
