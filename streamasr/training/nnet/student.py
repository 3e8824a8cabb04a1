"""The small network: the full one with fewer hidden units, distilled from it as it trains.

It learns to give the same features, so both share the Gaussians, the variants and users' profiles
(Hinton, Vinyals and Dean, "Distilling the knowledge in a neural network").
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from streamasr.training.nnet.kernels.state_scores import state_scores
from streamasr.training.nnet.learner import trained
from streamasr.training.nnet.model import TorchEncoder, expand
from streamasr.training.nnet.objective import ACOUSTIC_SCALE
from streamasr.util.arrays import Floats

_HIDDEN_SHARE = 13 / 48  # which leaves 32% of the arithmetic
# Of the squared distance between the two networks' features, relative to their variance. Profiles
# and the talker model read the features themselves, and not only the scores.
_FEATURE_WEIGHT = 1.0


def small_encoder(full: TorchEncoder) -> TorchEncoder:
    """An untrained one."""
    return TorchEncoder(full.width, round(full.hidden * _HIDDEN_SHARE))


@torch.no_grad()
def pruned(full: TorchEncoder, inputs: Tensor) -> TorchEncoder:
    """Keeps the hidden units whose outputs vary most over `inputs`."""
    small, arrays = small_encoder(full), full.arrays()
    spreads = np.stack([hidden.std(dim=0).numpy() for hidden in full.hidden_units(inputs)])
    importance = spreads * np.linalg.norm(arrays["narrow"], axis=2)
    kept = np.argsort(-importance, axis=1)[:, : small.hidden]
    arrays["widen"] = np.take_along_axis(arrays["widen"], kept[:, None], axis=2)
    arrays["widen_bias"] = np.take_along_axis(arrays["widen_bias"], kept, axis=1)
    arrays["narrow"] = np.take_along_axis(arrays["narrow"], kept[..., None], axis=1)
    small.load(arrays)
    return small


class Distillation:
    """One batch, as the full network heard and scored it."""

    def __init__(
        self, inputs: Tensor, regressors: Tensor, features: Tensor, scores: Tensor, rows: Tensor
    ) -> None:
        self._inputs, self._regressors, self._rows = inputs, regressors, rows.detach()
        self._features, self._scores = features.detach().float(), scores.detach()

    def gradients(self, small: TorchEncoder, log_prior: Floats) -> Sequence[Tensor]:
        """Of the KL divergence between the two posteriors, softened to the search's scale."""
        features = small(self._inputs)
        scores = state_scores(expand(features, self._regressors), self._rows)
        frames, prior = scores.shape[0] * scores.shape[1], torch.from_numpy(log_prior)
        to_scores = torch.empty_like(scores)
        for k in range(len(scores)):
            ours, theirs = (
                each[k].detach().add(prior).mul_(ACOUSTIC_SCALE).softmax(dim=1)
                for each in (scores, self._scores)
            )
            to_scores[k] = ours.sub_(theirs).div_(frames)
        spread = self._features.var(dim=(0, 1)).sum()
        to_features = (features.detach() - self._features) * (2 * _FEATURE_WEIGHT / frames / spread)
        outputs = [to_scores, to_features.to(features.dtype)]
        return torch.autograd.grad([scores, features], trained(small), outputs)
