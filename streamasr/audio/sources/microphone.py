"""A microphone that survives being unplugged."""

import threading
import time
from concurrent.futures import Future

import numpy as np

from streamasr.audio import RATE
from streamasr.audio.sources.capture import Capture
from streamasr.audio.sources.channels import MIX_ALL, Wiring
from streamasr.audio.sources.devices import Device, find_device, rescan
from streamasr.audio.sources.identity import Identity
from streamasr.audio.sources.loopback import Pairing
from streamasr.audio.sources.source import Block, Loss, Source
from streamasr.errors import AudioError
from streamasr.util.arrays import Floats

_WATCHDOG_SECONDS = 1.5
_CHECK_SECONDS = 0.1
_RETRY_SECONDS = 1.0
_DRIVER_TIMEOUT = 20.0


class Microphone(Source):
    """Records from the moment it is made. `device` is an index, or a name or part of one.

    `playback_device` is a second input, such as a loopback, that carries the loudspeaker's signal.
    """

    def __init__(
        self,
        device: str | int | None = None,
        *,
        wiring: Wiring = MIX_ALL,
        playback_device: str | int | None = None,
        buffer: float = 5.0,
    ) -> None:
        found = [find_device(device)]
        if playback_device is not None:
            found.append(find_device(playback_device))
        super().__init__(found[0].name, buffer)
        self._identities = [Identity(each, device is None and each is found[0]) for each in found]
        self._wiring = wiring
        self._arrived = threading.Event()
        self._captures: list[Capture] = []
        self._open(found)
        self._start()

    def _open(self, devices: list[Device]) -> None:
        try:
            for each, wiring in zip(devices, (self._wiring, MIX_ALL), strict=False):
                self._captures.append(Capture(each, wiring, self._arrived))
        except AudioError:
            self._close_captures()
            raise

    def _close_captures(self) -> None:
        while self._captures:
            self._captures.pop().close()

    def _produce(self) -> None:
        try:
            while (lost := self._record()) is not None:
                self._recover(lost)
        finally:
            if self.connected:
                self._close_captures()

    def _record(self) -> Capture | None:
        """Pass audio on until closed, or return the capture that stopped delivering."""
        pairing = Pairing() if len(self._captures) > 1 else None
        suspect = None
        while not self._closing.is_set():
            self._arrived.wait(_CHECK_SECONDS)
            self._arrived.clear()
            self._forward_audio(pairing)
            silent = next((c for c in self._captures if c.silent_for > _WATCHDOG_SECONDS), None)
            # It must be silent at two checks in a row, because after a system suspend this thread
            # may wake before the device does.
            if silent is not None and silent is suspect:
                return silent
            suspect = silent
        return None

    def _forward_audio(self, pairing: Pairing | None) -> None:
        if pairing:
            for item in self._captures[1].drain():
                pairing.add_playback(_samples_or_silence(item))
        for item in self._captures[0].drain():
            if pairing:
                paired = pairing.push(_samples_or_silence(item))
                item = paired if isinstance(item, Block) else item
            self._put_or_drop(item)

    def _recover(self, lost: Capture) -> None:
        name, since = lost.device.name, time.monotonic() - self._captures[0].silent_for
        self.connected = False
        self._put_or_drop(
            Loss(0.0, "device_lost", f"{name} stopped sending audio: plug it in again")
        )
        while not self._try_reopening():
            if self._closing.wait(_RETRY_SECONDS):
                return
        self.connected = True
        seconds = time.monotonic() - since
        self._put_or_drop(Loss(seconds, "device_restored", f"{name} is back after {seconds:.1f} s"))

    def _try_reopening(self) -> bool:
        """On a thread of its own, because PortAudio can hang on a device that has gone."""
        outcome: Future[bool] = Future()

        def reopen() -> None:
            try:
                self._close_captures()
                rescan()
                self._open(found := [identity.find() for identity in self._identities])
                for identity, device in zip(self._identities, found, strict=True):
                    identity.remember(device)
            except AudioError:
                outcome.set_result(False)
            except Exception as error:
                outcome.set_exception(error)
            else:
                outcome.set_result(True)

        threading.Thread(target=reopen, name="streamasr-reopen", daemon=True).start()
        try:
            return outcome.result(_DRIVER_TIMEOUT)
        except TimeoutError:
            raise AudioError(f"the driver of {self.name} hangs: restart this program") from None


def _samples_or_silence(item: Block | Loss) -> Floats:
    if isinstance(item, Block):
        return item.samples
    return np.zeros(round(item.seconds * RATE), np.float32)
