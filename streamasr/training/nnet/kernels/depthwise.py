"""A block's depthwise convolution and layer normalisation, fused, with their gradients.

As separate PyTorch operations they take a fifth of the network's time.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from streamasr.util.arrays import Floats
from streamasr.util.jit import lean_kernel

_EPSILON = np.float32(1e-5)


@lean_kernel
def _forward(
    steps: Floats, taps: Floats, dilation: int, behind: int, out: Floats, gains: Floats
) -> None:
    batch, count, width = steps.shape
    for b in range(batch):
        for t in range(count):
            row = out[b, t]
            row[:] = 0
            for tap in range(len(taps)):
                source = t - behind + tap * dilation
                if 0 <= source < count:
                    inputs, weights = steps[b, source], taps[tap]
                    for k in range(width):
                        row[k] += weights[k] * inputs[k]
            mean = squares = np.float32(0)
            for k in range(width):
                mean += row[k]
            mean /= np.float32(width)
            for k in range(width):
                squares += (row[k] - mean) * (row[k] - mean)
            gains[b, t] = gain = np.float32(1) / np.sqrt(squares / np.float32(width) + _EPSILON)
            for k in range(width):
                row[k] = (row[k] - mean) * gain


@lean_kernel
def _backward(
    saved: tuple[Floats, Floats, Floats, Floats],
    dilation: int,
    behind: int,
    gradient: Floats,
    to_steps: Floats,
    to_taps: Floats,
) -> None:
    """Adds to `to_steps` and `to_taps`, and overwrites `gradient`."""
    steps, taps, out, gains = saved
    batch, count, width = steps.shape
    for b in range(batch):
        for t in range(count):
            row, normalised, gain = gradient[b, t], out[b, t], gains[b, t]
            mean = slope = np.float32(0)
            for k in range(width):
                mean += row[k]
                slope += row[k] * normalised[k]
            mean, slope = mean / np.float32(width), slope / np.float32(width)
            for k in range(width):
                row[k] = (row[k] - mean - slope * normalised[k]) * gain
            for tap in range(len(taps)):
                source = t - behind + tap * dilation
                if 0 <= source < count:
                    inputs, weights = steps[b, source], taps[tap]
                    to_inputs, to_weights = to_steps[b, source], to_taps[tap]
                    for k in range(width):
                        to_inputs[k] += row[k] * weights[k]
                    for k in range(width):
                        to_weights[k] += row[k] * inputs[k]


def _floats(tensor: Tensor) -> Floats:
    return np.asarray(tensor.detach().float().contiguous().numpy())


class _Function(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, steps: Tensor, taps: Tensor, dilation: int, behind: int) -> Tensor:
        inputs, weights = _floats(steps), _floats(taps)
        out, gains = np.empty_like(inputs), np.empty(inputs.shape[:2], np.float32)
        _forward(inputs, weights, dilation, behind, out, gains)
        context.kept = (inputs, weights, out, gains), dilation, behind
        return torch.from_numpy(out).to(steps.dtype)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, Tensor, None, None]:
        (saved, dilation, behind), (gradient,) = context.kept, gradients
        to_steps, to_taps = np.zeros_like(saved[0]), np.zeros_like(saved[1])
        scratch = gradient.to(torch.float32, copy=True).contiguous().numpy()
        _backward(saved, dilation, behind, scratch, to_steps, to_taps)
        kind = gradient.dtype
        return torch.from_numpy(to_steps).to(kind), torch.from_numpy(to_taps).to(kind), None, None


def normalised_convolution(steps: Tensor, taps: Tensor, dilation: int, behind: int) -> Tensor:
    """`steps` is (batch, time, width). The first of the `taps` reads `behind` steps back."""
    apply: Any = _Function.apply
    out: Tensor = apply(steps, taps, dilation, behind)
    return out
