"""How long the network trains."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """Training ends at whichever limit comes first.

    A limit in hours of audio gives the same amount of training however busy the CPU is.
    """

    minutes: float = math.inf  # of wall time, over all runs
    hours: float = math.inf  # of augmented audio

    def __bool__(self) -> bool:
        return self.minutes > 0 and self.hours > 0

    def share_spent(self, minutes: float, hours: float) -> float:
        return max(minutes / self.minutes, hours / self.hours)
