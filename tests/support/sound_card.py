"""A stand-in for the sounddevice module, with devices that can misbehave on demand."""

import contextlib
import queue
import sys
import threading
from types import SimpleNamespace

import numpy as np
import soxr

from streamasr.audio import RATE
from tests.support import PATIENCE

_FAST_BLOCK_SECONDS = 0.003


class PortAudioError(Exception):
    pass


class FakeDevice:
    """Accepts one format only. It hisses in real time, and plays what it is given faster."""

    def __init__(self, name, rate=48000, channels=2, claimed_rate=None):
        self.name, self.rate, self.channels = name, rate, channels
        self.claimed_rate = claimed_rate or rate
        self.plugged = True
        self.blocks = queue.Queue()

    def play(self, audio, overflow=False):
        """Return once 16 kHz audio, mono or (frames, channels), has been delivered."""
        frames = soxr.resample(audio, RATE, self.rate).reshape(-1, *audio.shape[1:] or [1])
        frames = np.broadcast_to(frames, (len(frames), self.channels))
        size, done = self.rate // 50, threading.Event()
        for start in range(0, len(frames), size):
            self.blocks.put((frames[start : start + size], overflow and start == 0))
        self.blocks.put(done)
        assert done.wait(PATIENCE), f"nobody records from {self.name}"


class _Stream:
    def __init__(self, device, callback):
        self._device, self._callback = device, callback
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._deliver, daemon=True)
        self.start = self._thread.start

    def close(self, ignore_errors=True):
        self._closed.set()

    def _deliver(self):
        device, random = self._device, np.random.default_rng(0)
        while not self._closed.wait(_FAST_BLOCK_SECONDS) and device.plugged:
            try:
                item = device.blocks.get(timeout=0.02)
            except queue.Empty:
                item = random.normal(0, 5e-4, (device.rate // 50, device.channels)), False
            if isinstance(item, threading.Event):
                item.set()
            else:
                frames, overflow = item
                status = SimpleNamespace(input_overflow=overflow)
                self._callback(frames.astype(np.float32), len(frames), None, status)


class SoundCard:
    """Like PortAudio, it sees a change of `devices` only when it is initialised again."""

    PortAudioError = PortAudioError

    def __init__(self):
        self.microphone = FakeDevice("USB Mic: Audio (hw:1,0)")
        self.devices = [self.microphone]
        self.default = SimpleNamespace(device=[0, 0])
        self.streams = []
        self._initialize()

    @contextlib.contextmanager
    def installed(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "sounddevice", self)
        yield self
        self._terminate()

    def plug_in(self, *devices):
        """Replace the devices before any is open."""
        self.devices = list(devices)
        self._initialize()

    def query_devices(self):
        return [
            {"name": d.name, "default_samplerate": d.claimed_rate, "max_input_channels": d.channels}
            for d in self._listed
        ]

    def InputStream(self, *, device, samplerate, channels, callback, **_):
        found = self._listed[device]
        if not found.plugged:
            raise PortAudioError("Device unavailable")
        if (samplerate, channels) != (found.rate, found.channels):
            raise PortAudioError("Invalid sample rate")
        self.streams.append(_Stream(found, callback))
        return self.streams[-1]

    def _initialize(self):
        self._listed = [device for device in self.devices if device.plugged]
        self._initialized = 1

    def _terminate(self):
        for stream in self.streams:
            stream.close()
        self._initialized = 0
