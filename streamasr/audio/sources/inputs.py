"""The source that the settings ask for."""

import sys

from streamasr.audio.sources.channels import Wiring
from streamasr.audio.sources.file_source import FileSource
from streamasr.audio.sources.microphone import Microphone
from streamasr.audio.sources.no_input import NoInput
from streamasr.audio.sources.pipe_source import PipeSource
from streamasr.audio.sources.source import Source
from streamasr.config import InputConfig
from streamasr.errors import AudioError


def open_input(config: InputConfig) -> Source:
    wiring = Wiring(config.channel, config.playback_channel)
    if config.source == "mic":
        return Microphone(
            config.device,
            wiring=wiring,
            playback_device=config.playback_device,
            buffer=config.buffer,
        )
    if config.source == "none":
        return NoInput()
    if config.source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise AudioError("standard input is not a pipe: pipe raw s16le samples into it")
        return PipeSource(
            sys.stdin.fileno(),
            config.rate,
            channels=config.channels,
            wiring=wiring,
            buffer=config.buffer,
        )
    return FileSource(config.source, wiring=wiring, buffer=config.buffer, raw=config)
