"""The input of a server, whose audio all comes through its plugins."""

from streamasr.audio.sources.source import Source


class NoInput(Source):
    """Delivers nothing, and does not end."""

    def __init__(self) -> None:
        super().__init__("none", buffer=1.0)
        self._start()

    def _produce(self) -> None:
        self._closing.wait()
