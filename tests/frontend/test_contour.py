import itertools

import numpy as np
import pytest

from streamasr.audio import RATE
from streamasr.frontend import contour
from tests.support.clips import hiss


def worth(frames, log_f0, gains):
    total = sum(gains[t] for t in frames)
    for s, t in itertools.pairwise(frames):
        free = contour._FREE_STEP + contour._FREE_DRIFT * (t - s - 1)
        if t - s <= contour._LONGEST_GAP:
            total -= contour._JUMP_COST * max(0, abs(log_f0[t] - log_f0[s]) - free)
    return total


@pytest.mark.parametrize("seed", range(12))
def test_the_frames_kept_are_the_best_of_all_subsets(seed):
    random = np.random.default_rng(seed)
    places = np.sort(random.choice(12 if seed % 2 else 200, 8, replace=False))
    log_f0, gains, kept = random.normal(5, 0.3, 200), np.full(200, -1.0), np.zeros(200, bool)
    gains[places] = random.uniform(0.01, 0.6, 8)
    contour.steady_frames(log_f0, gains, kept)
    subsets = (subset for size in range(9) for subset in itertools.combinations(places, size))
    best = max(worth(subset, log_f0, gains) for subset in subsets)
    assert worth(np.flatnonzero(kept), log_f0, gains) == pytest.approx(best)


def test_a_fast_low_fall_is_followed_and_the_room_is_left_out():
    f0 = np.r_[np.full(RATE // 4, 150.0), np.geomspace(150, 75, RATE // 5)]
    phase = 2 * np.pi * np.cumsum(f0) / RATE
    voice = 0.05 * sum(np.sin(k * phase) / k for k in range(1, 20))
    samples = np.pad(voice, RATE // 2) + hiss(1 + len(f0) / RATE, -55)
    log_f0, reliability = contour.contour_of(samples.astype(np.float32))
    assert np.exp(log_f0[53:92]) == pytest.approx(f0[80::160][3:42], rel=0.05)
    assert reliability[53:92].all()
    assert np.count_nonzero(np.r_[reliability[:46], reliability[99:]]) <= 2


@pytest.mark.parametrize("length", [0, 100, RATE])
def test_digital_silence_has_no_pitch(length):
    assert not contour.contour_of(np.zeros(length, np.float32)).reliability.any()
