import itertools

import numpy as np
import pytest

from streamasr import AudioError
from streamasr.audio.convert import Converter
from tests.support.clips import clip, hiss, level_db, s16le


def convert(samples, rate=16000, sizes=None):
    converter, parts, start = Converter(rate), [], 0
    for size in itertools.cycle(sizes or [len(samples)]):
        if start >= len(samples):
            break
        parts.append(converter.push(samples[start : start + size]))
        start += size
    return np.concatenate([*parts, converter.flush()])


def tone(rate, hertz=440):
    return (0.5 * np.sin(2 * np.pi * hertz * np.arange(rate) / rate)).astype(np.float32)


@pytest.mark.parametrize("rate", [8000, 16000, 22050, 44100, 48000, 96000])
def test_a_tone_keeps_its_pitch_level_and_timing(rate):
    result = convert(tone(rate), rate)
    assert result.dtype == np.float32
    assert len(result) == 16000
    np.testing.assert_allclose(result[500:-500], tone(16000)[500:-500], atol=1e-3)


def test_sound_above_8_khz_does_not_fold_down():
    assert level_db(convert(tone(48000, 11000), 48000)[500:-500]) < -90


@pytest.mark.parametrize("rate", [16000, 44100])
@pytest.mark.parametrize("channels", [1, 3])
def test_chunking_changes_nothing(rate, channels):
    signal = hiss(0.5, -20)
    frames = np.stack([signal, hiss(0.5, -30, seed=1) - signal, 0 * signal][:channels], axis=1)
    whole = convert(frames, rate)
    for sizes in ([1, 0, 7], [160], [1024, 3]):
        np.testing.assert_array_equal(convert(frames, rate, sizes), whole)


def test_an_odd_byte_carries_over():
    data = s16le(hiss(0.5, -20))
    np.testing.assert_array_equal(convert(data, sizes=[333, 0, 1]), convert(data))


def test_every_sample_type_has_the_same_scale():
    shorts = np.array([-32768, -1, 0, 16384], np.int16)
    expected = [-1, -1 / 32768, 0, 0.5]
    forms = [shorts, shorts.astype(">i2"), shorts.astype(np.int32) << 16, shorts / 32768]
    for samples in [*forms, shorts.tobytes(), memoryview(np.float32(expected)), expected]:
        assert Converter(16000).push(samples).tolist() == expected


def test_the_result_does_not_share_the_callers_buffer():
    samples = hiss(0.01)
    assert not np.shares_memory(Converter(16000).push(samples), samples)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("other", ["same", "dead", "offset", "hiss", "inverted"])
def test_a_faulty_channel_costs_no_speech(other, order):
    speech = clip("cancel my order")
    faint = hiss(len(speech) / 16000, -90)
    faults = {"dead": 0 * speech, "offset": 0 * speech + 0.2, "hiss": faint}
    second = (faults | {"same": speech, "inverted": faint - speech})[other]
    mono = convert(np.stack([speech, second][::order], axis=1))[4000:]
    assert min(level_db(mono - sign * speech[4000:]) for sign in (1, -1)) < level_db(speech) - 25


def test_speech_on_either_of_two_microphones_is_kept():
    first, second = hiss(1, -20, seed=1), hiss(1, -20, seed=2)
    mono = convert(np.stack([first, second], axis=1))
    np.testing.assert_allclose(mono[200:], (first + second)[200:] / 2, atol=1e-6)


def test_a_flushed_converter_starts_afresh():
    converter = Converter(48000)
    first, second = ([*converter.push(tone(48000)), *converter.flush()] for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.array([0.0, np.nan]), "NaN"),
        (np.array([np.inf]), "infinity"),
        (np.array([20000.0]), "scale them"),
        (np.zeros((2, 1000)), "frames, channels"),
        (np.zeros((4, 0)), "shape"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.zeros(4, np.int64), "int64"),
        ("order.wav", "a str"),
        (None, "NoneType"),
        ([[0.0], [0.0, 0.0]], "unequal"),
    ],
)
def test_what_is_not_audio_is_refused(samples, cause):
    with pytest.raises(AudioError, match=cause):
        Converter(16000).push(samples)


@pytest.mark.parametrize("rate", [0, -1, 16, 10**7, float("nan"), "16000", None])
def test_an_impossible_rate_is_refused(rate):
    with pytest.raises(AudioError, match="sample rate"):
        Converter(rate)
