import os
import struct
import threading

import av
import numpy as np
import pytest
import soundfile
import soxr

from streamasr import AudioError
from streamasr.audio.files import read_audio, read_blocks, read_frames
from streamasr.config import InputConfig
from tests.support.clips import clip, clip_path, hiss, level_db, s16le

SPEECH = clip("cancel my order")
DATA = s16le(SPEECH)
SAMPLES = np.frombuffer(DATA, "<i2") / 32768
FMT = struct.pack("<HHIIHH", 1, 1, 16000, 32000, 2, 16)
PCM_GUID = bytes.fromhex("0100000000001000800000aa00389b71")
EXTENSIBLE = b"\xfe\xff" + FMT[2:] + struct.pack("<HHI", 22, 16, 4) + PCM_GUID


def chunk(name, body, length=None):
    return name + struct.pack("<I", len(body) if length is None else length) + body


def wav(*chunks, length=None):
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks), length)


WRAPPINGS = {
    "fmt 16": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA)),
    "fmt 18": wav(chunk(b"fmt ", FMT + b"\0\0"), chunk(b"data", DATA)),
    "fmt 40": wav(chunk(b"fmt ", EXTENSIBLE), chunk(b"data", DATA)),
    "JUNK first": wav(chunk(b"JUNK", bytes(28)), chunk(b"fmt ", FMT), chunk(b"data", DATA)),
    "LIST last": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA), chunk(b"LIST", b"INFO")),
    "long tag last": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA), chunk(b"note", b"x" * 5000)),
    "ID3 after the end": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA)) + b"ID3" + b"x" * 5000,
    "tag in Shift_JIS": wav(
        chunk(b"fmt ", FMT),
        chunk(b"LIST", b"INFO" + chunk(b"INAM", "注文".encode("cp932"))),
        chunk(b"data", DATA),
    ),
    "odd length": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA + b"\x7f")),
    "length 0": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA, 0), length=36),
    "both lengths 0": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA, 0), length=0),
    "stale length": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA, 16000), length=16036),
    "stale data length": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA, 16000)),
    "length unknown": wav(chunk(b"fmt ", FMT), chunk(b"data", DATA, 2**32 - 1), length=2**32 - 1),
}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.report("k2-fsa/sherpa-onnx#665", "k2-fsa/sherpa-onnx#3052")
def test_every_wav_wrapping_gives_the_same_samples(wrapping, tmp_path):
    (tmp_path / "a.wav").write_bytes(WRAPPINGS[wrapping])
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav"), SAMPLES)


@pytest.mark.parametrize(
    ("name", "subtype", "rate", "channels", "noise_db"),
    [
        ("a.wav", "PCM_16", 44100, 2, -22),
        ("a.wav", "PCM_24", 96000, 1, -22),
        ("a.wav", "FLOAT", 48000, 1, -22),
        ("a.wav", "PCM_U8", 16000, 1, -15),
        ("a.wav", "ULAW", 16000, 1, -25),
        ("a.flac", "PCM_24", 48000, 6, -22),
        ("a.wav", "PCM_16", 16000, 64, -22),
        ("a.wav", "DOUBLE", 16000, 1, -22),
        ("a.rf64", "PCM_16", 16000, 1, -22),
        ("a.w64", "PCM_16", 16000, 1, -22),
        ("a.caf", "PCM_16", 16000, 1, -22),
        ("a.au", "PCM_16", 16000, 1, -22),
        ("a.nist", "PCM_16", 16000, 1, -22),
        ("a.aiff", "PCM_16", 22050, 1, -22),
        ("a.ogg", "VORBIS", 44100, 2, -10),
        ("a.mp3", "MPEG_LAYER_III", 44100, 1, -10),
    ],
)
def test_common_formats(name, subtype, rate, channels, noise_db, tmp_path):
    frames = np.tile(soxr.resample(SPEECH, 16000, rate)[:, None], channels)
    soundfile.write(tmp_path / name, frames, rate, subtype)
    audio = read_audio(tmp_path / name)
    assert abs(len(audio) - len(SPEECH)) <= 1
    assert level_db(audio[:25000] - SPEECH[:25000]) < level_db(SPEECH) + noise_db


def test_an_mp3_read_in_small_blocks_has_no_glitches(tmp_path):
    soundfile.write(tmp_path / "a.mp3", SPEECH, 16000)
    blocks = [frames for _, frames in read_frames(tmp_path / "a.mp3", 0.02)]
    np.testing.assert_allclose(np.concatenate(blocks)[:, 0], read_audio(tmp_path / "a.mp3"))


def test_padding_after_an_mp3_is_ignored(tmp_path):
    soundfile.write(tmp_path / "a.mp3", SPEECH, 16000)
    (tmp_path / "b.mp3").write_bytes((tmp_path / "a.mp3").read_bytes() + bytes(3000))
    expected = read_audio(tmp_path / "a.mp3")
    np.testing.assert_array_equal(read_audio(tmp_path / "b.mp3")[: len(expected)], expected)


def test_a_flac_of_unknown_length(tmp_path):
    data = bytearray(clip_path("cancel my order").read_bytes())
    data[22:26] = bytes(4)  # STREAMINFO's count of samples
    (tmp_path / "a.flac").write_bytes(data)
    np.testing.assert_array_equal(read_audio(tmp_path / "a.flac"), SPEECH)


def test_a_long_file_comes_in_blocks(tmp_path):
    soundfile.write(tmp_path / "a.wav", hiss(30), 16000)
    lengths = [len(block) for block in read_blocks(tmp_path / "a.wav")]
    assert sum(lengths) == 30 * 16000
    assert max(lengths) <= 10 * 16000


@pytest.mark.parametrize("name", ["café 注文.WAV", "-", "a.raw", "a.mp3", os.fsdecode(b"\xff.wav")])
def test_the_name_does_not_matter(name, tmp_path):
    (tmp_path / name).write_bytes(WRAPPINGS["fmt 16"])
    np.testing.assert_array_equal(read_audio(tmp_path / name), SAMPLES)


def test_a_named_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    data = WRAPPINGS["length unknown"]
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[data], daemon=True).start()
    np.testing.assert_array_equal(read_audio(tmp_path / "pipe"), SAMPLES)


@pytest.mark.parametrize(("name", "codec"), [("-take:1.m4a", "aac"), ("a.webm", "libopus")])
def test_compressed_containers_need_no_external_program(name, codec, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    frame = av.AudioFrame.from_ndarray(np.stack([SPEECH, SPEECH]), "fltp", "stereo")
    frame.rate, frame.pts = 16000, 0
    with av.open(f"file:{name}", "w") as container:
        stream = container.add_stream(codec, 16000)
        container.mux([*stream.encode(frame), *stream.encode(None)])
    assert np.corrcoef(read_audio(name)[:25000], SPEECH[:25000])[0, 1] > 0.9


def test_a_url_is_treated_as_a_file_name(tmp_path):
    (tmp_path / "a.wav").write_bytes(WRAPPINGS["fmt 16"])
    with pytest.raises(AudioError, match="no such file"):
        read_audio(f"concat:{tmp_path / 'a.wav'}")


def test_a_raw_file_has_the_configured_rate_and_channels(tmp_path):
    (tmp_path / "a.raw").write_bytes(DATA)
    blocks = list(read_frames(tmp_path / "a.raw", 0.1, InputConfig(rate=8000, channels=3)))
    assert {rate for rate, _ in blocks} == {8000}
    expected = SAMPLES[: len(SAMPLES) // 3 * 3].reshape(-1, 3)
    np.testing.assert_array_equal(np.concatenate([frames for _, frames in blocks]), expected)


def test_a_playlist_cannot_make_ffmpeg_open_other_files(tmp_path):
    (tmp_path / "other.wav").write_bytes(WRAPPINGS["fmt 16"])
    (tmp_path / "a.m4a").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(AudioError, match="not audio"):
        read_audio(tmp_path / "a.m4a")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (WRAPPINGS["fmt 16"][:30], "header is damaged"),
        (wav(chunk(b"fmt ", FMT), chunk(b"data", b"")), "no samples"),
        (b"one ticket please\n" * 50, "it is not"),
        (clip_path("unrelated").read_bytes()[:30000], "truncated"),
    ],
    ids=["empty", "cut header", "no samples", "text", "cut flac"],
)
def test_a_bad_file_is_named_with_its_fault(data, cause, tmp_path):
    (tmp_path / "bad.wav").write_bytes(data)
    with pytest.raises(AudioError, match=rf"bad\.wav.*{cause}"):
        read_audio(tmp_path / "bad.wav")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(AudioError, match="no such file"):
        read_audio(tmp_path / "missing.wav")
    with pytest.raises(AudioError, match="directory"):
        read_audio(tmp_path)
