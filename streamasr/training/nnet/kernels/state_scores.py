"""The output layer's product, with a sampled gradient.

In a frame, few states have much gradient. So the backward pass keeps each of the others only by a
chance that is in proportion to its size, and scales it up to match.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from streamasr.training.nnet.kernels import sparse
from streamasr.util.arrays import Floats
from streamasr.util.jit import kernel

_SURE = 8.0  # an entry that is this many times the mean is always kept


@kernel
def sample_entries(gradient: Floats, dither: Floats) -> Floats:
    """`dither` is uniform from 0 to 1. Row t reads it from place t on."""
    sampled, total = np.empty_like(gradient), np.float32(0)
    for row in gradient:
        for k in range(len(row)):
            total += abs(row[k])
    least = np.float32(_SURE * total / gradient.size)
    for t in range(len(gradient)):
        row, chances, out = gradient[t], dither[t:], sampled[t]
        for k in range(len(row)):
            size = abs(row[k])
            kept = np.copysign(size if size > least else least, row[k])
            out[k] = kept if size > least * chances[k] else np.float32(0)
    return sampled


class _Function(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, expanded: Tensor, rows: Tensor) -> Tensor:
        context.kept = expanded.detach().flatten(0, -2).numpy(), rows.detach().numpy()
        return expanded @ rows.T

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, Tensor | None]:
        (expanded, rows), (dense,) = context.kept, gradients
        flat = dense.flatten(0, -2).contiguous().numpy()
        # Seeding by the data gives each batch its own dither, and each run the same result.
        random = np.random.default_rng(flat[0].view(np.uint32)[:8])
        gradient = sparse.compressed(
            sample_entries(flat, random.random(len(flat) + len(rows), np.float32))
        )
        to_expanded = torch.from_numpy(sparse.product(gradient, rows)).view(*dense.shape[:-1], -1)
        if not context.needs_input_grad[1]:
            return to_expanded, None
        return to_expanded, torch.from_numpy(sparse.product(sparse.transposed(gradient), expanded))


def state_scores(expanded: Tensor, rows: Tensor) -> Tensor:
    """`expanded @ rows.T`. Only float32 has the sampled gradient."""
    if rows.dtype != torch.float32:
        return expanded @ rows.T
    apply: Any = _Function.apply
    scores: Tensor = apply(expanded, rows)
    return scores
