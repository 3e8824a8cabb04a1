"""The training objective: LF-MMI, regularised by frame-level cross-entropy."""

import numpy as np
import torch
from torch import Tensor

from streamasr.acoustic.interface import SILENCE
from streamasr.search.phone_loop import PhoneLoop
from streamasr.training.nnet import lfmmi
from streamasr.training.nnet.egs import Example
from streamasr.util.arrays import Floats
from streamasr.util.jit import kernel

ACOUSTIC_SCALE = 0.5  # `_cross_entropy` relies on this value
FRAME_LOSS_WEIGHT = 0.4
_FLOOR = -40.0  # scores are clamped to this, relative to the best in their frame
_TOLERANCE = 2  # output frames by which the network may move a boundary


class Objective:
    def __init__(self, loop: PhoneLoop, log_prior: Floats) -> None:
        self.loop, self.log_prior = loop, log_prior
        self.states = len(log_prior)
        self._certain_silence = torch.full([self.states], _FLOOR)
        self._certain_silence[SILENCE] = 0

    def gradients(
        self, scores: Tensor, examples: list[Example], frames_only: bool = False
    ) -> tuple[Tensor, Floats]:
        """The mean loss's gradient with respect to the scores, and the two mean losses.

        The losses are the frame cross-entropy and then LF-MMI, which `frames_only` leaves out.
        """
        gradients, losses = torch.empty_like(scores), np.zeros(2, np.float32)
        frames = scores.shape[0] * scores.shape[1]
        for k, example in enumerate(examples):
            gradient, example_losses = self._example_gradient(
                scores[k].detach().float(), example, frames_only
            )
            gradients[k] = torch.from_numpy(gradient).div_(frames)
            losses += example_losses
        return gradients, losses / np.float32(frames)

    def _example_gradient(
        self, scores: Tensor, example: Example, frames_only: bool
    ) -> tuple[Floats, Floats]:
        """One example's gradient and its two losses.

        The cross-entropy's targets are the numerator's posteriors, so the network realigns its own
        training data.
        """
        scores = scores.sub(scores.amax(dim=1, keepdim=True)).clamp_(min=_FLOOR)
        # Frames that are scored as certain silence add nothing to either loss or its gradient.
        scores[torch.from_numpy(example.unlabelled[: len(scores)])] = self._certain_silence
        likelihoods = scores.mul(ACOUSTIC_SCALE).exp_().numpy()
        numerator_occupancy = np.zeros_like(likelihoods)
        numerator = lfmmi.numerator_posteriors(
            likelihoods,
            example.states,
            example.ends,
            0 if frames_only else _TOLERANCE,
            numerator_occupancy,
        )
        gradient = np.empty_like(likelihoods)
        frame_loss = _cross_entropy(
            scores.numpy(), likelihoods, self.log_prior, numerator_occupancy, gradient
        )
        if frames_only:
            return gradient, np.array([frame_loss, 0], np.float32)
        denominator, denominator_occupancy = self.loop.forward_backward(likelihoods)
        gradient *= FRAME_LOSS_WEIGHT
        gradient += denominator_occupancy
        gradient -= numerator_occupancy
        reference = example.states[: np.searchsorted(example.ends, len(scores)) + 1]
        sequence_loss = denominator.sum() - numerator + lfmmi.trigram_cost(self.loop, reference)
        return gradient, np.array([frame_loss, sequence_loss], np.float32)


@kernel
def _cross_entropy(
    scores: Floats, roots: Floats, log_prior: Floats, targets: Floats, gradient: Floats
) -> float:
    """The loss. `roots` is `exp(scores / 2)`, which LF-MMI needs too, at its acoustic scale."""
    prior, loss = np.exp(log_prior), 0.0
    for t in range(len(scores)):
        row, total, expected = gradient[t], np.float32(0), np.float32(0)
        for k in range(len(row)):
            row[k] = roots[t, k] * roots[t, k] * prior[k]
            total += row[k]
            expected += targets[t, k] * (scores[t, k] + log_prior[k])
        for k in range(len(row)):
            row[k] = row[k] / total - targets[t, k]
        loss += np.log(total) - expected
    return loss
