"""A block's two projections and its ReLU, fused, with sparse products and a sampled gradient.

The ReLU zeroes three quarters of the first product, and the other five products skip those.

Many steps are silence or are scored rightly, and have little gradient. So the backward pass samples
the steps by their gradients' norms, and scales each up to match. That leaves out a quarter of them,
and adds 3% to a batch gradient's squared norm.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from streamasr.training.nnet.kernels import sparse
from streamasr.training.nnet.kernels.products import multiply, pack
from streamasr.util.arrays import Floats, Longs
from streamasr.util.jit import lean_kernel

_SURE = 1.0  # a step whose gradient is this many times the mean is always taken


def sample_rows(gradient: Floats, sure: float = _SURE) -> tuple[Longs, Floats]:
    """The rows that are taken, and their scaled gradients. The sampling is systematic."""
    norms = np.sqrt(np.einsum("ij,ij->i", gradient, gradient)).astype(float) + 1e-30
    chances = np.minimum(1, norms / (sure * norms.mean()))
    taken = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0))
    return taken, gradient[taken] / chances[taken, None].astype(np.float32)


@lean_kernel
def _add_and_rectify(hidden: Floats, bias: Floats) -> None:
    for t in range(len(hidden)):
        row = hidden[t]
        for k in range(len(row)):
            value = row[k] + bias[k]
            row[k] = value if value > 0 else np.float32(0)


class _Function(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, *tensors: Tensor) -> Tensor:
        inputs, up, bias, down = (tensor.detach().numpy() for tensor in tensors)
        hidden = np.ascontiguousarray(multiply(pack(inputs, 1), pack(up, 1)))
        _add_and_rectify(hidden, bias)
        active = sparse.compressed(hidden)
        down = np.ascontiguousarray(down.T)
        context.kept = inputs, up, active, down
        return torch.from_numpy(sparse.product(active, down))

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, ...]:
        inputs, up, active, down = context.kept
        taken, gradient = sample_rows(gradients[0].numpy())
        active, to_inputs = sparse.take_rows(active, taken), np.zeros_like(inputs)
        to_down = sparse.product(sparse.transposed(active), gradient).T
        to_hidden = sparse.masked_product(gradient, down, active)
        by_unit = sparse.transposed(to_hidden)
        to_up = sparse.product(by_unit, inputs[taken])
        to_inputs[taken] = sparse.product(to_hidden, up)
        return tuple(map(torch.from_numpy, (to_inputs, to_up, sparse.row_sums(by_unit), to_down)))


def feed_forward(inputs: Tensor, up: Tensor, bias: Tensor, down: Tensor) -> Tensor:
    """`relu(inputs @ up.T + bias) @ down.T`, for float32 matrices."""
    apply: Any = _Function.apply
    out: Tensor = apply(inputs, up, bias, down)
    return out
