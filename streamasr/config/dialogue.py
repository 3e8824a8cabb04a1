"""Settings of a dialogue: its grammars, its wake phrases and the utterances kept for review."""

from dataclasses import dataclass, field

from streamasr.config.fields import ConfigPath, Fraction, limit_range


@dataclass(frozen=True)
class GrammarConfig:
    """What is not given is as in the config."""

    path: ConfigPath | None = None
    language: str | None = None
    sensitivity: Fraction | None = None
    timeout: float | None = None  # seconds without speech before `no_answer`
    endpoint: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class CaptureConfig:
    """Nothing is kept unless there is a folder."""

    folder: ConfigPath | None = None
    below: Fraction = 0.8  # an accepted result is kept too if its confidence is lower
    days: float = limit_range(14.0, 0.001, 3_650.0)
    megabytes: float = limit_range(200.0, 0.1, 100_000.0)


@dataclass(frozen=True)
class WakeConfig:
    """With any phrases, requests are heard only while the listening window is open."""

    phrases: tuple[str, ...] = ()
    seconds: float = limit_range(10.0, 0.5, 3_600.0)  # from a wake phrase or a result to sleep
    sensitivity: Fraction = 0.5  # higher misses fewer phrases, and wakes by mistake more often
