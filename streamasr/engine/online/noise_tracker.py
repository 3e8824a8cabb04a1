"""Estimates, between utterances, which of the model's known noises the room sounds like."""

from streamasr.acoustic.interface import NoiseWeights
from streamasr.acoustic.noise.noise_gmm import NoiseGmm, difference
from streamasr.engine.online.audio_buffer import AudioBuffer
from streamasr.frontend.mfcc import raw_cepstra
from streamasr.frontend.spectrum import power_spectra

NOISE_BLOCKS = 25  # one second
_FEWEST_BLOCKS = 5
_WORTH_CHANGING = 0.25  # of the weights; adapting the models again costs a little time


class NoiseTracker:
    def __init__(
        self, audio: AudioBuffer, gmm: NoiseGmm | None, weights: NoiseWeights, adapts: bool
    ) -> None:
        self._audio, self._gmm, self._adapts = audio, gmm, adapts
        self.weights = weights  # what the decoders are adapted to
        self._speech_end = 0
        self._reported: tuple[int, dict[str, float]] = 0, {}

    def note_speech_until(self, block: int) -> None:
        self._speech_end = block

    def adapt(self, block: int) -> None:
        """To the second before a block. With too little of it, the last weights stay."""
        weights = self._estimate(block) if self._adapts else ()
        if weights and difference(weights, self.weights) > _WORTH_CHANGING:
            self.weights = weights

    def report(self, now: int) -> dict[str, float]:
        """For display. It is estimated at most once a second, and changes no result."""
        if self._gmm and now >= self._reported[0] + NOISE_BLOCKS and (found := self._estimate(now)):
            self._reported = now, {self._gmm.names[noise]: weight for noise, weight in found}
        return self._reported[1]

    def _estimate(self, stop: int) -> NoiseWeights:
        start = max(stop - NOISE_BLOCKS, self._speech_end, self._audio.first)
        if self._gmm is None or stop - start < _FEWEST_BLOCKS:
            return ()
        return self._gmm.weights_for(raw_cepstra(power_spectra(self._audio.spans(start, stop))))
