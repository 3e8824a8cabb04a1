"""Knows a microphone again when it comes back, also beside others of its make."""

from streamasr.audio.sources.devices import Device, find_device, input_devices
from streamasr.errors import AudioError


class Identity:
    """Indices and ALSA's card numbers change, so it goes by name, and among twins by socket."""

    def __init__(self, device: Device, follows_default: bool) -> None:
        self._follows_default = follows_default
        self.remember(device)

    def remember(self, device: Device) -> None:
        self._device, self._socket = device, device.socket()
        same = self._of_its_make()
        self._rank = same.index(device)
        self._twins = [(twin.name, twin.socket()) for twin in same if twin != device]

    def find(self) -> Device:
        """Call it after a rescan."""
        if self._follows_default and not self._is_its_make(default := find_device(None)):
            return default
        same = self._of_its_make()
        if self._socket and (own := [each for each in same if each.socket() == self._socket]):
            return own[0]
        if any(name == self._device.name and not socket for name, socket in self._twins):
            # Nothing tells these apart but their order, so all must be there.
            same = same[self._rank :][:1] if len(same) > len(self._twins) else []
        else:
            same = [each for each in same if not self._is_twin(each)]
        if len(same) > 1:
            same = [each for each in same if each.name == self._device.name]
        if not same:
            raise AudioError(f"{self._device.name} is not plugged in")
        return same[0]

    def _is_its_make(self, device: Device) -> bool:
        return (device.lasting_name, device.api) == (self._device.lasting_name, self._device.api)

    def _of_its_make(self) -> list[Device]:
        return list(filter(self._is_its_make, input_devices()))

    def _is_twin(self, device: Device) -> bool:
        return any(
            socket == device.socket() if socket else name == device.name
            for name, socket in self._twins
        )
