"""The learned stream's variants for quiet and for noise, trained with the encoder frozen.

Scores from a softmax are fixed only up to a term for each frame, so two variants cannot simply be
compared. Each is trained as P(state | frame, condition), and then given the term for P(condition |
frame), which is the same for all its states.
"""

import numpy as np
import torch
from torch import Tensor

from streamasr.acoustic.gmm.mrhmm import Variant, tilted
from streamasr.training.data.augment import QUIET_DB
from streamasr.training.logistic import fit_logistic
from streamasr.training.nnet.egs import Example, Examples
from streamasr.training.nnet.model import DIMENSIONS
from streamasr.training.nnet.trainer import Trainer
from streamasr.training.workspace import on_threads
from streamasr.util.arrays import Floats

_BATCH = 16
_LEARNING_RATE = 1.5e-3
_DECAY = 0.02  # weight decay towards the base model, for each step at the full learning rate


def finetune_variants(trainer: Trainer, examples: Examples, steps: int) -> dict[str, Variant]:
    def train(is_quiet: bool) -> tuple[Floats, Floats]:
        """The change to each state's linear weights and bias, and a sample of the features."""
        random = np.random.default_rng(int(is_quiet))
        change = torch.zeros(trainer.objective.states, DIMENSIONS + 1, requires_grad=True)
        optimiser, seen = torch.optim.AdamW([change], weight_decay=_DECAY / _LEARNING_RATE), []
        for step in range(steps):
            batch = [_draw(examples, is_quiet, random) for _ in range(_BATCH)]
            with torch.no_grad():
                features, base = trainer.score(batch, rows)
            scores = base + torch.nn.functional.pad(features.float(), (0, 1), value=1) @ change.T
            optimiser.zero_grad()
            torch.autograd.backward(scores, trainer.objective.gradients(scores, batch)[0])
            optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - step / steps)
            optimiser.step()
            seen.append(features[:, ::16].flatten(0, 1).float().numpy())
        return (change - change.mean(dim=0)).detach().numpy(), np.concatenate(seen)

    rows: Tensor = trainer.refresh()
    (quiet, quiet_seen), (noisy, noisy_seen) = on_threads(train, (True, False))
    seen = np.concatenate([quiet_seen, noisy_seen]).astype(float)
    is_quiet = np.arange(len(seen)) < len(quiet_seen)
    half_odds = (fit_logistic(seen, is_quiet, np.ones(len(seen)), ridge=10) / 2).astype(np.float32)
    gaussians = trainer.layer.gaussians()
    return {
        "quiet": tilted(gaussians, quiet + half_odds),
        "noisy": tilted(gaussians, noisy - half_odds),
    }


def _draw(examples: Examples, is_quiet: bool, random: np.random.Generator) -> Example:
    snr_db = random.uniform(QUIET_DB, 65) if is_quiet else random.uniform(2, QUIET_DB)
    return examples.draw(random, masked=False, snr_db=snr_db)
