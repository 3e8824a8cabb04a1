"""Settings of free text: dictation, a grammar's `<text>`, and requests for a catalog."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval, Len

from streamasr.config.fields import ConfigPath, limit_range

type Weight = Annotated[float, Interval(ge=0.1, le=10.0)]
type WordCost = Annotated[float, Interval(ge=-10.0, le=10.0)]
type Beam = Annotated[float, Interval(ge=5.0, le=1000.0)]
type MaxActive = Annotated[int, Interval(ge=100, le=100_000)]


@dataclass(frozen=True)
class DictationConfig:
    """Costs and beams are in nats of the language model."""

    language_model: ConfigPath | None = None  # None is the bundled one
    phrases: Annotated[tuple[str, ...], Len(0, 10_000)] = ()  # may have words outside the model
    boost: float = limit_range(5.0, 0.0, 20.0)
    weight: Weight = 1.3  # the language model's weight, relative to the acoustic score
    word_cost: WordCost = 1.0  # word insertion penalty: higher gives fewer words
    beam: Beam = 16.0
    max_active: MaxActive = 2500  # tokens a frame


@dataclass(frozen=True)
class CatalogConfig:
    """The same settings, for the class n-gram of a catalog."""

    weight: Weight = 2.2
    word_cost: WordCost = 1.0
    beam: Beam = 32.0
    max_active: MaxActive = 1500
