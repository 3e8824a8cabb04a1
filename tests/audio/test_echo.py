import sys

import numpy as np
import pytest

from streamasr import AudioError
from streamasr.audio.echo import EchoCanceller
from streamasr.audio.sources.loopback import PLAYBACK_LEAD, Pairing
from tests.support.clips import echo_of, hiss, level_db, spoken


def cancel(microphone, playback, size=None):
    canceller, size = EchoCanceller(), size or len(microphone)
    parts = [
        canceller.push(microphone[start : start + size], playback[start : start + size])
        for start in range(0, len(microphone), size)
    ]
    return np.concatenate([*parts, canceller.flush()])


def test_the_echo_of_a_prompt_is_removed():
    prompt = spoken("unrelated", "say cancel my order", pause=0.2)
    heard = echo_of(prompt) + hiss(len(prompt) / 16000, seed=5)
    assert level_db(cancel(heard, prompt)[32000:]) < level_db(heard[32000:]) - 20


def test_samples_keep_their_positions():
    sound = hiss(1.003, -20)
    cleaned = cancel(sound, 0 * sound)
    assert len(cleaned) == len(sound)
    assert np.correlate(cleaned[8000:12000], sound[8300:11700]).argmax() == 300


@pytest.mark.parametrize("length", [0, 50, 160, 300])
def test_a_short_stream_comes_back_whole(length):
    sound = hiss(1)[:length]
    assert len(cancel(sound, sound, 100)) == length


@pytest.mark.parametrize("size", [7, 160, 1024])
def test_chunking_changes_nothing(size):
    prompt = spoken("yes", pause=0.1)
    heard = echo_of(prompt)
    np.testing.assert_array_equal(cancel(heard, prompt, size), cancel(heard, prompt))


def test_unequal_lengths_are_refused():
    with pytest.raises(AudioError, match="as many of each"):
        EchoCanceller().push(hiss(0.1), hiss(0.2))


def test_the_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pywebrtc_audio", None)
    with pytest.raises(AudioError, match="`echo` extra"):
        EchoCanceller()


def test_the_playback_keeps_a_steady_lead_through_jitter():
    pairing, blocks = Pairing(), []
    for burst in np.arange(20 * 16000, dtype=np.float32).reshape(-1, 10, 320):
        blocks += [pairing.push(block) for block in burst[:-1]]
        pairing.add_playback(burst.ravel())
        blocks.append(pairing.push(burst[-1]))
    heard = np.concatenate([block.samples for block in blocks])
    played = np.concatenate([block.playback for block in blocks])
    assert len(heard) == 20 * 16000
    np.testing.assert_array_equal(heard[PLAYBACK_LEAD:], played[:-PLAYBACK_LEAD])


@pytest.mark.parametrize("playback_block", [319, 321])
def test_drift_between_two_clocks_does_not_build_up(playback_block):
    pairing = Pairing()
    for moment in range(1, 10_000):  # each sample holds the number of its block
        pairing.add_playback(np.full(playback_block, moment, np.float32))
        block = pairing.push(np.full(320, moment, np.float32))
    assert moment - 11 <= block.samples[-1] < block.playback[-1]


def test_a_loopback_that_sends_nothing_does_not_hold_the_microphone_up():
    block = Pairing().push(hiss(1))
    assert len(block.samples) == 16000
    assert not block.playback.any()
