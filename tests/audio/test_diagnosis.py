import numpy as np
import pytest
import soxr

from streamasr.audio.diagnosis import diagnose
from tests.support.clips import MENU, hiss, spoken

SPEECH = spoken(*MENU[:2], pause=0.5)
SECONDS = len(SPEECH) / 16000
CLIPPED_AT_48_KHZ = soxr.resample(np.clip(8 * soxr.resample(SPEECH, 1, 3), -1, 1), 3, 1)

RECORDINGS = {
    "good": (SPEECH, None),
    "loud but whole": (SPEECH * 0.99 / np.abs(SPEECH).max(), None),
    "with an offset": (SPEECH + 0.1, None),
    "muted": (0 * SPEECH, "silent"),
    "quiet": (SPEECH / 100, "too quiet"),
    "clipped": (np.clip(8 * SPEECH, -1, 1), "clipped"),
    "clipped, then turned down": (np.clip(8 * SPEECH, -1, 1) / 2, "clipped"),
    "clipped, then resampled": (CLIPPED_AT_48_KHZ, "clipped"),
    "noisy": (SPEECH + hiss(SECONDS, -27), "too noisy"),
    "only noise": (hiss(SECONDS, -30), "no speech"),
    "too short": (SPEECH[:100], "under half a second"),
}


@pytest.mark.parametrize("recording", RECORDINGS)
def test_each_fault_is_told_from_the_others(recording):
    audio, fault = RECORDINGS[recording]
    problems = [finding.observed for finding in diagnose(audio) if finding.remedy]
    assert [fault in problem for problem in problems] == ([True] if fault else [])
