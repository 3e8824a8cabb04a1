import os
import threading
import time

import numpy as np
import pytest
import soundfile

from streamasr import AudioError
from streamasr.audio.sources.channels import Wiring
from streamasr.audio.sources.file_source import FileSource
from streamasr.audio.sources.inputs import open_input
from streamasr.audio.sources.pipe_source import PipeSource
from streamasr.audio.sources.ring import Ring
from streamasr.config import InputConfig
from tests.support import wait_until
from tests.support.clips import clip_path, hiss, s16le


def all_samples(source):
    with source:
        return np.concatenate([block.samples for block in source])


@pytest.fixture
def pipe():
    reading, writing = os.pipe()

    def fill(data, size):
        with os.fdopen(writing, "wb", buffering=0) as file:
            for start in range(0, len(data), size):
                file.write(data[start : start + size])

    def piped(data, size=333):
        threading.Thread(target=fill, args=[data, size], daemon=True).start()
        return reading

    yield piped
    os.close(reading)


def test_a_file_comes_whole_and_no_faster_than_a_microphone(tmp_path):
    soundfile.write(tmp_path / "a.wav", hiss(0.31), 16000, "FLOAT")
    began = time.monotonic()
    samples = all_samples(FileSource(tmp_path / "a.wav"))
    assert time.monotonic() - began >= 0.31
    np.testing.assert_array_equal(samples, hiss(0.31))


def test_channels_are_picked_for_the_microphone_and_the_playback(tmp_path):
    frames = np.stack([hiss(0.1, seed=n) for n in range(3)], axis=1)
    soundfile.write(tmp_path / "a.wav", frames, 16000, "FLOAT")
    with FileSource(tmp_path / "a.wav", wiring=Wiring(microphone=3, playback=1)) as source:
        blocks = list(source)
    np.testing.assert_array_equal(np.concatenate([b.samples for b in blocks]), frames[:, 2])
    np.testing.assert_array_equal(np.concatenate([b.playback for b in blocks]), frames[:, 0])


def test_a_file_that_cannot_serve_is_refused_at_once(tmp_path):
    with pytest.raises(AudioError, match="no such file"):
        FileSource(tmp_path / "missing.wav")
    with pytest.raises(AudioError, match="1 of the 2 channels"):
        FileSource(clip_path("yes"), wiring=Wiring(playback=1))


def test_a_pipe_cut_at_odd_bytes_loses_nothing(pipe):
    data = s16le(hiss(1, -20))
    samples = all_samples(PipeSource(pipe(data + b"\x7f"), 16000))
    np.testing.assert_array_equal(samples, np.frombuffer(data, "<i2") / 32768)


def test_a_pipe_is_resampled_and_mixed(pipe):
    assert len(all_samples(PipeSource(pipe(bytes(4 * 48000)), 48000, channels=2))) == 16000


def test_a_fast_pipe_waits_for_a_slow_reader(pipe):
    source = PipeSource(pipe(bytes(60 * 32000), 32000), 16000, buffer=1.0)
    wait_until(lambda: source.lag >= 1.0)
    time.sleep(0.1)
    assert source.lag < 4.0
    assert len(all_samples(source)) == 60 * 16000
    assert source.dropped == 0


def test_a_piped_file_in_another_format_is_refused(pipe, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros((100, 2)), 44100)
    with pytest.raises(AudioError, match="not 1-channel s16le at 16000 Hz"):
        all_samples(PipeSource(pipe((tmp_path / "a.wav").read_bytes()), 16000))


def test_waking_and_closing_free_a_reader_of_an_idle_pipe():
    reading, writing = os.pipe()
    with PipeSource(reading, 16000) as source:
        source.wake()
        assert source.read() is None
        assert not source.ended
        threading.Timer(0.05, source.close).start()
        assert list(source) == []
    os.close(writing)
    os.close(reading)


def test_a_closed_standard_input_is_refused(monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    with pytest.raises(AudioError, match="not a pipe"):
        open_input(InputConfig(source="-"))


def test_the_ring_keeps_frames_and_gaps_in_order_across_its_end():
    ring, frames = Ring(8, 1), np.arange(20, dtype=np.float32)[:, None]

    def drain():
        items = []
        while (item := ring.read()) is not None:
            items.append(item if isinstance(item, int) else item[:, 0].tolist())
        return items

    ring.write(frames[:6])
    ring.write(frames[6:9])  # does not fit
    ring.write(frames[9:10])
    assert drain() == [[0, 1, 2, 3, 4, 5], 3, [9]]
    ring.write(frames[10:14])
    ring.write(frames[14:16], missed=5)
    assert drain() == [[10, 11, 12, 13], 5, [14, 15]]
