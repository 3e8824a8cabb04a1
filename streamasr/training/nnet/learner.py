"""A network under training: its weights, their moving average, and their optimisers."""

import copy
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import torch
from torch import Tensor, nn

from streamasr.training.nnet.arithmetic import Arithmetic
from streamasr.training.nnet.model import TorchEncoder
from streamasr.training.nnet.muon import Muon

# Checkpoints are scored with a moving average of the weights, which is good long before the
# learning rate has decayed. It spans a twentieth of the steps so far, up to this many.
_AVERAGED_STEPS = 400


def trained(encoder: TorchEncoder) -> list[nn.Parameter]:
    return [parameter for parameter in encoder.parameters() if parameter.requires_grad]


def summed(by_batch: Sequence[Sequence[Tensor]]) -> list[Tensor]:
    """Each parameter's gradient over all the batches."""
    return [sum(parts[1:], parts[0]) for parts in zip(*by_batch, strict=True)]


class Learner:
    """The weights that are updated stay in float32. `working` is their copy in `arithmetic`."""

    def __init__(
        self, encoder: TorchEncoder, heads: Sequence[nn.Module], arithmetic: Arithmetic
    ) -> None:
        self.encoder, self.model = encoder, nn.ModuleList([encoder, *heads])
        self.average = copy.deepcopy(self.model)
        self.working = arithmetic.copy_of(encoder)
        named = {name: p for name, p in self.model.named_parameters() if p.requires_grad}
        matrices = [
            named.pop(name)
            for name in list(named)
            if name.endswith(("up_proj.weight", "down_proj.weight", "stem.weight"))
        ]
        # The large matrices are in two halves, which can step at once.
        self._optimisers: list[torch.optim.Optimizer] = [
            *(Muon(half, 0.05, arithmetic) for half in (matrices[::2], matrices[1::2])),
            torch.optim.AdamW(named.values(), betas=(0.9, 0.98), weight_decay=0.01),
        ]

    def refresh(self, averaged: bool = False) -> None:
        self.working.load_state_dict((self.average if averaged else self.model)[0].state_dict())

    def update(
        self, pool: Executor, gradients: Sequence[Tensor], matrix_rate: float, other_rate: float
    ) -> None:
        """`gradients` are the encoder's. The heads already hold theirs."""
        for parameter, gradient in zip(trained(self.encoder), gradients, strict=True):
            parameter.grad = gradient.float()
        if nn.utils.clip_grad_norm_(self.model.parameters(), 2.0).isfinite():
            for optimiser in self._optimisers:
                is_muon = isinstance(optimiser, Muon)
                optimiser.param_groups[0]["lr"] = matrix_rate if is_muon else other_rate
            list(pool.map(lambda optimiser: optimiser.step(), self._optimisers))

    @torch.no_grad()
    def update_average(self, steps: int) -> None:
        weight = 1 / min(_AVERAGED_STEPS, 1 + steps / 20)
        for mean, now in zip(self.average.parameters(), self.model.parameters(), strict=True):
            mean.lerp_(now, weight)

    def adopt_average(self) -> None:
        self.model.load_state_dict(self.average.state_dict())

    def state(self) -> dict[str, Any]:
        return {
            "model": self.model.state_dict(),
            "average": self.average.state_dict(),
            "optimisers": [optimiser.state_dict() for optimiser in self._optimisers],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.model.load_state_dict(state["model"])
        self.average.load_state_dict(state.get("average", state["model"]))
        for optimiser, optimiser_state in zip(self._optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(optimiser_state)
