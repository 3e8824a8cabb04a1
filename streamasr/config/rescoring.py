"""Settings of the rescorers: pitch accent, the asynchronous-transition HMM and Whisper."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval

from streamasr.config.fields import ConfigPath, limit_range
from streamasr.errors import ConfigError

type Alpha = Annotated[float, Interval(ge=0.0, le=0.99)] | Literal["auto"]


@dataclass(frozen=True)
class ProsodyConfig:
    """Kawasaki's method. It applies to a model that has pitch templates."""

    enabled: bool = True
    alpha: Alpha = "auto"  # interpolation weight of the prosodic score
    score: Literal["likelihood", "distance"] = "likelihood"  # "distance" is the thesis's
    two_best: bool = False  # rerank only the top two hypotheses
    limits: tuple[float, float] | None = None  # rescore only if the phonetic fit lies between
    contour: bool = True  # whether a `final` carries `prosody`

    def __post_init__(self) -> None:
        if self.limits and not self.limits[0] < min(self.limits[1], 0):
            raise ConfigError(
                f"prosody.limits is {list(self.limits)}: give a lower limit below 0, then a"
                " higher one, as in [-2, -0.2]"
            )


@dataclass(frozen=True)
class AtHmmConfig:
    """Enabling it needs a model that has an AT-HMM."""

    enabled: bool = False
    weight: float = limit_range(0.05, 0.0, 10.0)  # of its log-likelihoods in the first-pass score


@dataclass(frozen=True)
class AccurateConfig:
    """Enabling it needs the `accurate` extra, and Whisper's weights."""

    enabled: bool = False
    model: ConfigPath | None = None  # None is the directory of `streamasr download accurate`
    deadline: float = limit_range(1.5, 0.0, 600.0)  # seconds; after that the first pass stands
    dictation_deadline: float = limit_range(4.0, 0.0, 600.0)  # keep it under `input.buffer`
