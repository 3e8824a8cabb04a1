"""The objective's cross-entropy, against PyTorch's."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from streamasr.training.nnet.egs import Example  # noqa: E402
from streamasr.training.nnet.objective import Objective  # noqa: E402

pytestmark = pytest.mark.slow


def test_the_frame_loss_and_its_gradient_are_pytorchs():
    torch.manual_seed(0)
    scores, log_prior = 4 * torch.randn(1, 9, 20), torch.randn(20).log_softmax(dim=0)
    states, ends = np.array([3, 7, 11], np.int32), np.array([2, 6, 9], np.int32)
    example = Example(None, None, states, ends, np.zeros(9, bool))
    found, losses = Objective(None, log_prior.numpy()).gradients(scores, [example], True)
    labels = torch.from_numpy(states.repeat(np.diff(ends, prepend=0))).long()
    loss = torch.nn.functional.cross_entropy(scores.requires_grad_()[0] + log_prior, labels)
    assert losses[0] == pytest.approx(loss.item(), rel=1e-4)
    assert torch.allclose(found, *torch.autograd.grad(loss, scores), atol=1e-5)
