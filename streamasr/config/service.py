"""Settings of the audio input and of the daemon."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval

from streamasr.config.fields import ConfigPath, InvalidSettingError, limit_range
from streamasr.errors import ConfigError

DEFAULT_EVENTS = "tcp://127.0.0.1:5570"
DEFAULT_CONTROL = "tcp://127.0.0.1:5571"

type Channel = Annotated[int, Interval(ge=1, le=64)]


@dataclass(frozen=True)
class InputConfig:
    """Where audio comes from. Channels count from 1."""

    source: Literal["mic", "-", "none"] | ConfigPath = "mic"
    device: int | str | None = None  # None is the system's default
    rate: int = limit_range(16000, 4_000, 384_000)  # Hz, of raw samples in a pipe or file
    channels: Channel = 1  # also only for raw samples
    channel: Channel | None = None  # None mixes them
    playback_channel: Channel | None = None  # the loudspeaker's signal, for echo cancellation
    playback_device: int | str | None = None  # the same, from a loopback device
    buffer: float = limit_range(5.0, 0.1, 600.0)  # seconds of audio that may queue

    def __post_init__(self) -> None:
        if self.channel is not None and self.channel == self.playback_channel:
            raise InvalidSettingError("has the same channel and playback_channel: change one")
        if self.playback_device is not None and self.playback_channel is not None:
            raise InvalidSettingError("has both playback_device and playback_channel: keep one")
        if self.playback_device is not None and self.source != "mic":
            raise InvalidSettingError(
                "has a playback_device, which goes with a microphone: use playback_channel"
            )


@dataclass(frozen=True)
class DaemonConfig:
    """The daemon's sockets, who may use them, and what it logs."""

    events: str = DEFAULT_EVENTS
    control: str = DEFAULT_CONTROL
    replay_seconds: float = limit_range(600.0, 600.0, 86_400.0)
    token_file: ConfigPath | None = None
    curve_key: ConfigPath | None = None  # the daemon's own secret key
    curve_clients: ConfigPath | None = None  # a folder of the public keys that may connect
    open: bool = False  # allow binding beyond loopback with neither keys nor a token
    metrics: str | None = None  # HOST:PORT for Prometheus
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_transcripts: bool = False
    max_streams: int = limit_range(128, 1, 1_024)  # of all plugins' connections together

    def __post_init__(self) -> None:
        if (self.curve_key is None) != (self.curve_clients is None):
            raise ConfigError("daemon.curve_key and daemon.curve_clients go together: set both")
        if self.curve_key is not None and self.token_file is not None:
            raise ConfigError("daemon has both CURVE keys and a token_file: keep one")
