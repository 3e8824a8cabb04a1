"""Finding input devices through PortAudio."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from streamasr.errors import AudioError

# ALSA puts the card's number in its name, and numbers it anew when it is plugged in again.
_CARD_NUMBER = re.compile(r"\s*\(hw:(\d+),\d+\)")
SOUND_CARDS = Path("/sys/class/sound")


@dataclass(frozen=True)
class Device:
    """An input device. `rate` is its own, in Hz, and `channels` the most that it offers."""

    index: int
    name: str
    rate: int
    channels: int
    default: bool
    api: int = 0  # Windows lists a device once for each of its audio APIs

    @property
    def lasting_name(self) -> str:
        return _CARD_NUMBER.sub("", self.name)

    def socket(self) -> str | None:
        """Where it is plugged in now, if the system says."""
        card = _CARD_NUMBER.search(self.name)
        link = SOUND_CARDS / f"card{card[1]}" / "device" if card else None
        return os.path.realpath(link) if link and link.exists() else None


def portaudio() -> Any:
    """The sounddevice module, imported late because importing it starts PortAudio."""
    try:
        import sounddevice
    except OSError as error:
        raise AudioError(
            "PortAudio is not installed: install it (`sudo apt install libportaudio2` on Debian)"
        ) from error
    except Exception as error:  # its own error class cannot be named when the import fails
        raise AudioError(f"PortAudio cannot start ({error}): check the sound server") from error
    return sounddevice


def rescan() -> None:
    """PortAudio lists devices only as it starts, so restart it. This ends every open stream."""
    library = portaudio()
    try:
        if library._initialized:
            library._terminate()
        library._initialize()
    except library.PortAudioError as error:
        raise AudioError(f"PortAudio cannot start ({error}): check the sound server") from error


def input_devices() -> list[Device]:
    library = portaudio()
    default = library.default.device[0]
    return [
        Device(
            n,
            info["name"],
            int(info["default_samplerate"]),
            channels,
            n == default,
            info.get("hostapi", 0),
        )
        for n, info in enumerate(library.query_devices())
        if (channels := info["max_input_channels"]) > 0
    ]


def find_device(wanted: str | int | None) -> Device:
    """The input with this index, name or part of a name; for None, the system's default."""
    devices = input_devices()
    if not devices:
        raise AudioError("no microphone was found: plug one in, or use a file as the input")
    text = "" if wanted is None else _plain(str(wanted))
    if not text:
        return next((device for device in devices if device.default), devices[0])
    if text.isdecimal():
        matches = [device for device in devices if device.index == int(text)]
    else:
        matches = [d for d in devices if text in (_plain(d.name), _plain(d.lasting_name))]
        matches = matches or [device for device in devices if text in _plain(device.name)]
    # One device appears in each of a system's audio APIs, and Windows' oldest cuts its name short.
    matches = [device for device in matches if device.api == matches[0].api]
    if len({device.name for device in matches}) == 1:
        return matches[0]
    choices = ", ".join(f"{device.index} ({device.name})" for device in matches or devices)
    problem = "several microphones match" if matches else "no microphone matches"
    raise AudioError(f"{problem} {wanted!r}: choose one of {choices}")


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())
