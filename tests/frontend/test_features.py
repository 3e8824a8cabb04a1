import numpy as np
import pytest

from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.frontend import mfcc, spectrum
from streamasr.frontend.agc import Agc
from streamasr.frontend.linear import Linear
from streamasr.frontend.pipeline import FrontEnd, feature_type
from streamasr.frontend.spectrum import clip_spans, mel_energies, power_spectra
from streamasr.frontend.vad import Vad
from tests.support.clips import clip, hiss, spoken

RANDOM = np.random.default_rng(0)
MODEL = ModelFolder(bundled_model("en"))
PRIOR = MODEL.arrays("mfcc", "frontend")["prior"]


def floats(*shape):
    return RANDOM.standard_normal(shape, np.float32)


def cepstra(samples):
    return mfcc.clip_cepstra(power_spectra(clip_spans(samples)), PRIOR)


@pytest.mark.parametrize("shape", [(1, 8, 16), (71, 21, 37), (0, 5, 3)])
def test_linear_is_a_matrix_product(shape):
    frames, weights = floats(*shape[:2]), floats(*shape[1:])
    assert Linear(weights)(frames) == pytest.approx(frames @ weights, abs=1e-4)


def test_spectra_and_mel_bands_equal_their_numpy_twins():
    spans = clip_spans(floats(1600))
    emphasised = (spans[:, 120:520] - 0.97 * spans[:, 119:519]) * np.hanning(402)[1:-1]
    power = np.abs(np.fft.rfft(emphasised, 512)) ** 2 / 512
    assert power_spectra(spans) == pytest.approx(power, rel=1e-2, abs=1e-5)
    filters = spectrum._mel_filters(26, 1.0)[0]
    assert mel_energies(power_spectra(spans), 26) == pytest.approx(power @ filters.T, rel=1e-3)


def test_a_frame_is_centred_on_its_own_hop():
    samples = np.zeros(1600, np.float32)
    samples[5 * 160 + 80] = 1
    assert power_spectra(clip_spans(samples)).sum(axis=1).argmax() == 5


def test_the_peak_equals_its_numpy_twin():
    energies = np.exp(3 * floats(300, 4))
    fall = 10 ** (-0.004 * np.arange(300))
    expected = np.maximum.accumulate(energies.mean(axis=1) / fall) * fall
    assert Agc(-40).push(energies)[1] == pytest.approx(expected, rel=1e-3)


def test_the_channel_mean_equals_its_numpy_twin():
    values, loudness, peaks = floats(50, 13), np.exp(floats(50)), np.exp(floats(50))
    weights = np.tril(0.998 ** np.subtract.outer(np.arange(50), np.arange(50))) * loudness**0.5
    prior_weight = 25 * peaks[:, None] ** 0.5
    means = (weights @ values + prior_weight * PRIOR) / (weights.sum(1)[:, None] + prior_weight)
    means[:, 0] = 0
    expected = values - means
    mfcc._online_cmn(values, loudness, peaks, PRIOR, np.zeros(13))
    assert values == pytest.approx(expected, abs=1e-4)


def test_cepstra_ignore_the_level_from_the_first_frame():
    speech = clip("two coffees please")
    speech = speech + hiss(len(speech) / 16000, -50)
    assert cepstra(speech / 10) == pytest.approx(cepstra(speech), abs=0.01)


def test_most_of_a_channel_is_gone_within_the_first_words():
    speech = clip("two coffees please")
    tinny = np.diff(speech, prepend=np.float32(0))
    energy = power_spectra(clip_spans(speech)).sum(axis=1)
    loud = energy > energy.max() / 100
    raw = [mfcc.mean_speech_cepstrum(power_spectra(clip_spans(x)))[1] for x in (tinny, speech)]
    left = (cepstra(tinny) - cepstra(speech))[loud, 1].mean()
    assert abs(left) < 0.7 * abs(raw[0] - raw[1])


def test_digital_silence_lies_on_the_floor():
    gated = cepstra(np.pad(clip("yes"), (0, 8000)))
    assert np.isfinite(gated).all()
    assert gated[-10, 0] == pytest.approx(np.sqrt(2 * 26) * np.log(10**-4.5), abs=0.01)


@pytest.mark.parametrize("tracker", ["lag-window", "world"])
def test_frames_are_identical_however_the_blocks_arrive(tracker):
    streams = {
        name: feature_type(name, MODEL.arrays(name, "frontend")) for name in ("mfcc", "learned")
    }
    spans = clip_spans(spoken("yes"))[:120]
    whole, front_end = FrontEnd(streams, tracker).push(spans), FrontEnd(streams, tracker)
    parts = [front_end.push(part) for part in np.split(spans, [4, 8, 12, 16, 28, 32, 100])]
    for name in streams:
        assert len(whole[name]) == 27
        assert np.array_equal(np.concatenate([part[name] for part in parts]), whole[name])


@pytest.mark.parametrize("gain", [1, 0.003])
def test_speech_is_active_and_a_quiet_room_is_not(gain):
    audio = np.concatenate([hiss(2, -80), gain * clip("cancel my order")])
    blocks = audio[: len(audio) // 640 * 640].reshape(-1, 640)
    active = [is_active for is_active, _ in Vad().push(blocks)]
    assert not any(active[:50])
    assert sum(active[50:]) > 10
