import numpy as np
import pytest

from streamasr.frontend import pitch
from streamasr.frontend.spectrum import clip_spans
from tests.support.clips import hiss


def buzz(hertz):
    harmonics = np.arange(1, 3500 // hertz)[:, None]
    waves = np.sin(2 * np.pi * hertz * harmonics * np.arange(9600) / 16000) / harmonics
    return (0.1 * waves.sum(axis=0)).astype(np.float32) + hiss(0.6, -50)


@pytest.mark.parametrize("tracker", pitch.TRACKERS.values())
@pytest.mark.parametrize("hertz", [90, 140, 220, 330])
def test_a_buzz_is_tracked(tracker, hertz):
    track = tracker().push(clip_spans(buzz(hertz)))[15:-5]
    voiced = track[:, 1] >= pitch.VOICED
    assert voiced.mean() > 0.7
    assert np.median(track[voiced, 0]) == pytest.approx(hertz, rel=0.02)


@pytest.mark.parametrize("samples", [hiss(2, -20), np.zeros(8000, np.float32)])
def test_noise_and_silence_are_unvoiced(samples):
    xi = pitch.regressors(pitch.LagWindowTracker().push(clip_spans(samples)))
    assert np.abs(xi).mean() < 0.01


def test_peak_picking_equals_its_numpy_twin():
    correlation = np.random.default_rng(0).random((20, 193), np.float32)
    rows, track = correlation[:, 1:], np.empty((20, 2), np.float32)
    peaks = rows[:, 1:-1] * ((rows[:, 1:-1] >= rows[:, :-2]) & (rows[:, 1:-1] >= rows[:, 2:]))
    pitch._pick_peaks(correlation, pitch._CANDIDATES, track)
    assert np.array_equal(track[:, 0], pitch._CANDIDATES[1 + peaks.argmax(axis=1)])
    assert track[:, 1] == pytest.approx(peaks.max(axis=1) / correlation[:, 0], rel=1e-3)


def test_regressors_are_voicing_and_centred_log_f0():
    xi = pitch.regressors(np.array([[320, 0.9], [320, 0.1]], np.float32))
    assert xi == pytest.approx(np.array([[1, np.log(2)], [0, 0]]))
