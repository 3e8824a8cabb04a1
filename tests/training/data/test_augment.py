import numpy as np
import pytest

from streamasr.training.data import augment, noise_sources, rooms
from tests.support.clips import clip, hiss, level_db


def test_the_biquad_equals_its_numpy_twin():
    samples, b, a = np.pad(hiss(0.05, -10), (0, 800)), (0.5, 0.2, -0.1), (-0.6, 0.2)
    response = np.fft.rfft(b, 1600) / np.fft.rfft([1, *a], 1600)
    expected = np.fft.irfft(np.fft.rfft(samples) * response)
    assert augment._biquad(samples, b, a) == pytest.approx(expected, abs=1e-5)


def test_the_telephone_band_has_nothing_above_4_khz():
    spectrum = np.abs(np.fft.rfft(augment._band_limit(hiss(1, -10), 8000) * np.hanning(16000)))
    assert level_db(spectrum[4100:]) < level_db(spectrum[:3500]) - 50


def test_a_gate_closes_on_the_pause_alone():
    audio = np.concatenate([hiss(0.5, -10), hiss(0.5, -50)])
    gated = augment._gate(audio, threshold=0.01, depth=1e-3)
    assert np.array_equal(gated[320:8000], audio[320:8000])
    assert level_db(gated[10000:]) == pytest.approx(-110, abs=1)


def test_a_room_with_leading_silence_does_not_delay_speech():
    response = np.zeros(4000, np.float32)
    response[[1000, 2500]] = 1, 0.3
    speech = clip("yes")
    wet = noise_sources.reverberate(speech, rooms.from_direct_sound(response))
    assert np.correlate(wet[: len(speech)], speech[:-2000]).argmax() <= 16
