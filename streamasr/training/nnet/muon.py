"""Muon (Jordan and others): momentum, with each matrix's update made nearly orthogonal.

PyTorch's Muon always works in bfloat16, which takes 30 times as long on a processor without it.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from streamasr.training.nnet.arithmetic import Arithmetic

_MOMENTUM = 0.95
_QUINTIC = (3.4445, -4.775, 2.0315)
_ITERATIONS = 5
_ADAM_RMS = 0.2  # so that a learning rate means what it does for AdamW


def orthogonalised(matrix: Tensor, arithmetic: Arithmetic) -> Tensor:
    """Newton-Schulz iterations, which bring every singular value near 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T, arithmetic).T
    linear, cubic, quintic = _QUINTIC
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(_ITERATIONS):
        gram = arithmetic.product(matrix, matrix.T)
        factor = arithmetic.product(gram, gram).mul_(quintic).add_(gram, alpha=cubic)
        matrix = arithmetic.product(factor, matrix).add_(matrix, alpha=linear)
    return matrix


class Muon(torch.optim.Optimizer):
    def __init__(
        self, matrices: Iterable[Tensor], weight_decay: float, arithmetic: Arithmetic
    ) -> None:
        super().__init__(matrices, {"lr": 0.0, "weight_decay": weight_decay})
        self._arithmetic = arithmetic

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        for matrix in group["params"]:
            mean = self.state[matrix].setdefault("momentum_buffer", torch.zeros_like(matrix))
            mean.lerp_(matrix.grad, 1 - _MOMENTUM)
            ahead = matrix.grad.lerp(mean, _MOMENTUM).to(self._arithmetic.dtype)
            update = orthogonalised(ahead, self._arithmetic)
            matrix.mul_(1 - group["lr"] * group["weight_decay"])
            matrix.add_(update, alpha=-group["lr"] * _ADAM_RMS * max(matrix.shape) ** 0.5)
