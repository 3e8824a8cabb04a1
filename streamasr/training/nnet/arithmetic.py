"""The kinds of numbers that the network can train in, and which is fastest on this processor."""

import copy
import time
from enum import Enum, auto

import torch
from torch import Tensor

from streamasr.frontend.encoder import BANDS
from streamasr.training.nnet.egs import FRAMES
from streamasr.training.nnet.kernels.products import integer_product
from streamasr.training.nnet.model import TorchEncoder


class Arithmetic(Enum):
    BFLOAT16 = auto()  # several times faster where the processor has it, and slower elsewhere
    FLOAT32 = auto()
    INTEGER = auto()  # float32, with the large matrix products in 16-bit integers

    @property
    def dtype(self) -> torch.dtype:
        return torch.bfloat16 if self is Arithmetic.BFLOAT16 else torch.float32

    def product(self, left: Tensor, right: Tensor) -> Tensor:
        return integer_product(left, right) if self is Arithmetic.INTEGER else left @ right

    def copy_of(self, encoder: TorchEncoder) -> TorchEncoder:
        twin = copy.deepcopy(encoder).to(self.dtype)
        if self is Arithmetic.INTEGER:
            twin.use_integers()
        return twin


def fastest_arithmetic(encoder: TorchEncoder) -> Arithmetic:
    def seconds(arithmetic: Arithmetic) -> float:
        twin = arithmetic.copy_of(encoder)
        rows, times = torch.zeros(4, FRAMES, BANDS + 1, dtype=arithmetic.dtype), []
        for _ in range(3):  # the first may compile, and other work may disturb any
            start = time.thread_time()
            twin(rows)
            times.append(time.thread_time() - start)
        return min(times)

    return min(Arithmetic, key=seconds)
