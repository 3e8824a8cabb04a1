"""The PyTorch twin of `frontend.encoder`, with the MR-HMM's Gaussians as its output layer."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from streamasr.acoustic.gmm.mrhmm import Gaussians
from streamasr.errors import ModelError
from streamasr.frontend import encoder
from streamasr.frontend.encoder import BANDS, OUTPUTS_A_STEP, STEP, TAPS
from streamasr.frontend.pitch import REGRESSORS
from streamasr.training.nnet.kernels.depthwise import normalised_convolution
from streamasr.training.nnet.kernels.feed_forward import feed_forward
from streamasr.util.arrays import Floats

# Each block's dilation and steps of look-ahead. Three steps make 148 ms with the window.
LAYOUT = ((1, 0), (1, 1), (2, 0), (1, 1), (3, 0), (1, 1), (2, 0), (4, 0), (1, 0), (1, 0))
STEPS_AHEAD = sum(ahead for _, ahead in LAYOUT)
DIMENSIONS = 64
_PATCH_CHANNELS = 48
_OLD_PARAMETER_NAMES = {
    "taps": "depthwise",
    "widen.weight": "up_proj.weight",
    "widen.bias": "up_proj.bias",
    "narrow.weight": "down_proj.weight",
}


def _array(tensor: Tensor) -> Floats:
    return np.asarray(tensor.detach().float().numpy(), np.float32)


def _assign(tensor: Tensor, array: Floats) -> None:
    tensor.detach().copy_(torch.from_numpy(np.ascontiguousarray(array)))


class _Block(nn.Module):
    def __init__(self, width: int, hidden: int, dilation: int, ahead: int) -> None:
        super().__init__()
        self.dilation, self.behind = dilation, (TAPS - 1) * dilation - ahead
        depthwise = 0.3 * torch.randn(TAPS, width)
        depthwise[self.behind // dilation] += 0.5
        self.depthwise = nn.Parameter(depthwise)
        self.up_proj = nn.Linear(width, hidden)
        self.down_proj = nn.Linear(hidden, width, bias=False)
        self.uses_integers = False

    def _mixed(self, steps: Tensor) -> Tensor:
        """A row for each step of each example. ReLU in place on a view would be copied twice."""
        mixed = normalised_convolution(steps, self.depthwise, self.dilation, self.behind)
        return mixed.flatten(0, 1)

    def hidden_units(self, steps: Tensor) -> Tensor:
        hidden: Tensor = self.up_proj(self._mixed(steps)).relu_()
        return hidden

    def forward(self, steps: Tensor) -> Tensor:
        if self.uses_integers:
            weights = self.up_proj.weight, self.up_proj.bias, self.down_proj.weight
            change = feed_forward(self._mixed(steps), *weights)
        else:
            change = self.down_proj(self.hidden_units(steps))
        return steps + change.view_as(steps)

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *rest: Any) -> None:
        """Also accepts checkpoints whose parameters have the names that model folders use."""
        for old, new in _OLD_PARAMETER_NAMES.items():
            if prefix + old in state:
                state[prefix + new] = state.pop(prefix + old)
        super()._load_from_state_dict(state, prefix, *rest)


class GaussianLayer(nn.Module):
    """One MR Gaussian a state, in natural parameters, in which it trains like a linear layer."""

    def __init__(self, states: int) -> None:
        super().__init__()
        self.log_precision = nn.Parameter(torch.zeros(states, DIMENSIONS))
        self.scaled_regression = nn.Parameter(torch.zeros(states, 1 + REGRESSORS, DIMENSIONS))
        self.bias = nn.Parameter(torch.zeros(states))
        nn.init.normal_(self.scaled_regression[:, 0], std=0.02)

    def precision(self) -> Tensor:
        # x² has a far larger range than x, so its weights have to move more slowly.
        return (0.2 * self.log_precision).exp()

    def rows(self) -> Tensor:
        """Like `Gaussians.rows`, up to a term that is the same for all states."""
        precision, scaled = self.precision(), self.scaled_regression
        constants = (-0.5 * (scaled / precision[:, None]) @ scaled.transpose(1, 2)).flatten(1)
        parts = [-0.5 * precision, scaled.flatten(1), self.bias[:, None], constants[:, 1:]]
        rows = torch.cat(parts, dim=1)
        # Centring keeps the scores small, and so precise in bfloat16.
        return rows - rows.mean(dim=0)

    def load(self, gaussians: Gaussians) -> None:
        """The inverse of `gaussians`."""
        variances, regression = gaussians.variances, gaussians.regression
        spread = regression[:, 0] ** 2 / variances + np.log(2 * np.pi * variances)
        _assign(self.log_precision, -5 * np.log(variances))
        _assign(self.scaled_regression, regression / variances[:, None])
        _assign(self.bias, gaussians.log_weights - 0.5 * spread.sum(axis=1))

    def load_linear(self, weights: Floats, biases: Floats) -> None:
        _assign(self.scaled_regression[:, 0], weights)
        _assign(self.bias, biases)

    def gaussians(self) -> Gaussians:
        variances = _array(1 / self.precision())
        regression = _array(self.scaled_regression) * variances[:, None]
        spread = regression[:, 0] ** 2 / variances + np.log(2 * np.pi * variances)
        log_weights = _array(self.bias) + 0.5 * spread.sum(axis=1)
        return Gaussians(log_weights.astype(np.float32), regression, variances)


def expand(features: Tensor, regressors: Tensor) -> Tensor:
    """As `acoustic.gmm.mrhmm.expand`."""
    extended = functional.pad(regressors, (1, 0), value=1.0)[..., None]
    products = (extended * features[..., None, :]).flatten(-2)
    squares = (extended * extended.transpose(-1, -2)).flatten(-2)
    return torch.cat([features * features, products, squares], dim=-1)


class TorchEncoder(nn.Module):
    """Input rows (batch, frames, BANDS + 1) to features. Its last STEPS_AHEAD steps are dropped."""

    def __init__(self, width: int, hidden: int | None = None) -> None:
        super().__init__()
        self.width, self.hidden = width, hidden or 3 * width
        self.patch = nn.Linear(2 * STEP * encoder.PATCH_BANDS, _PATCH_CHANNELS)
        self.stem = nn.Linear(encoder.PATCHES * _PATCH_CHANNELS + 2 * STEP, width)
        self.blocks = nn.ModuleList(_Block(width, self.hidden, *shape) for shape in LAYOUT)
        self.output = nn.Linear(width, OUTPUTS_A_STEP * DIMENSIONS, bias=False)

    @staticmethod
    def outputs(frames: int) -> int:
        return (frames // STEP - STEPS_AHEAD) * OUTPUTS_A_STEP

    def use_integers(self) -> None:
        """In the blocks' matrix products."""
        for block in self.blocks:
            assert isinstance(block, _Block)
            block.uses_integers = True
            # The sparse products read this matrix by columns.
            block.down_proj.weight.data = block.down_proj.weight.data.T.contiguous().T

    def _embed(self, rows: Tensor) -> Tensor:
        pairs = functional.pad(rows, (0, 0, STEP, 0)).unfold(1, 2 * STEP, STEP)
        patches = pairs[:, :, :BANDS].unfold(2, encoder.PATCH_BANDS, encoder.PATCH_STRIDE)
        found = functional.relu(self.patch(patches.flatten(3))).flatten(2)
        steps: Tensor = self.stem(torch.cat([found, pairs[:, :, BANDS]], dim=2))
        return steps

    def hidden_units(self, rows: Tensor) -> Iterator[Tensor]:
        """Each block's."""
        steps = self._embed(rows)
        for block in self.blocks:
            assert isinstance(block, _Block)
            yield block.hidden_units(steps)
            steps = block(steps)

    def forward(self, rows: Tensor) -> Tensor:
        steps = self._embed(rows)
        for block in self.blocks:
            steps = block(steps)
        features: Tensor = self.output(functional.layer_norm(steps, steps.shape[-1:]))
        return features[:, :-STEPS_AHEAD].reshape(len(rows), -1, DIMENSIONS)

    def load(self, arrays: Mapping[str, Floats]) -> None:
        """The inverse of `arrays`."""
        expected = self.arrays()
        if any(arrays[name].shape != expected[name].shape for name in expected) or (
            (arrays["layout"] != expected["layout"]).any()
        ):
            raise ModelError("the network to start from has another shape: train without it")
        for name in ("patch", "stem"):
            _assign(getattr(self, name).weight, arrays[name].T)
            _assign(getattr(self, name).bias, arrays[f"{name}_bias"])
        _assign(self.output.weight, arrays["output"].T)
        for k, block in enumerate(block for block in self.blocks if isinstance(block, _Block)):
            _assign(block.depthwise, arrays["taps"][k])
            _assign(block.up_proj.weight, arrays["widen"][k].T)
            _assign(block.up_proj.bias, arrays["widen_bias"][k])
            _assign(block.down_proj.weight, arrays["narrow"][k].T)

    def arrays(self) -> dict[str, Floats]:
        """What `frontend.encoder.Encoder` is made from."""
        blocks = [block for block in self.blocks if isinstance(block, _Block)]
        return {
            "layout": np.array(LAYOUT, np.float32),
            "patch": _array(self.patch.weight.T),
            "patch_bias": _array(self.patch.bias),
            "stem": _array(self.stem.weight.T),
            "stem_bias": _array(self.stem.bias),
            "taps": np.stack([_array(block.depthwise) for block in blocks]),
            "widen": np.stack([_array(block.up_proj.weight.T) for block in blocks]),
            "widen_bias": np.stack([_array(block.up_proj.bias) for block in blocks]),
            "narrow": np.stack([_array(block.down_proj.weight.T) for block in blocks]),
            "output": _array(self.output.weight.T),
        }
