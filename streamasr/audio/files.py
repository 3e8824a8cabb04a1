"""Decodes audio files with PyAV."""

import contextlib
import io
import itertools
import os
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

import numpy as np

from streamasr.audio.convert import Converter
from streamasr.audio.pcm_headers import detect_container
from streamasr.config import InputConfig
from streamasr.errors import AudioError
from streamasr.util.arrays import Floats

if TYPE_CHECKING:
    from av import AudioFrame
    from av.container import InputContainer

type FilePath = str | os.PathLike[str]

_DEFAULT_CONFIG = InputConfig()
_RAW_SUFFIXES = (".raw", ".pcm", ".s16", ".s16le", ".sw")
_BLOCK_SECONDS = 5.0
_MAX_BLOCK_SAMPLES = 1 << 22  # a damaged header may declare any rate and channel count
_MAX_WAV_PADDING_BYTES = 1024
_MAX_WAV_CHUNKS = 100
# Playlist formats are excluded, because they make FFmpeg open other files and hosts.
_DEMUXERS = (
    "aac,ac3,aiff,amr,asf,au,avi,avr,caf,flac,flv,iff,ircam,matroska,mov,mp3,mpeg,mpegts,"
    "nistsphere,ogg,pvf,s16le,voc,w64,wav,wv"
)


class AudioInfo(NamedTuple):
    seconds: float = 0.0
    channel_count: int = 0


def read_audio(path: FilePath) -> Floats:
    """Return a whole file as 16 kHz mono."""
    return np.concatenate([np.zeros(0, np.float32), *read_blocks(path)])


def read_blocks(path: FilePath, config: InputConfig = _DEFAULT_CONFIG) -> Iterator[Floats]:
    """Yield a file as 16 kHz mono blocks. `config.channel` is ignored for a mono file."""
    converter = None
    with add_path_to_errors(path):
        for rate, frames in read_frames(path, _BLOCK_SECONDS, config):
            converter = converter or Converter(rate)
            if config.channel and (count := frames.shape[1]) > 1:
                if config.channel > count:
                    raise AudioError(f"it has {count} channels: give a --channel up to that")
                frames = frames[:, config.channel - 1]
            if len(block := converter.push(frames)):
                yield block
    if converter and len(block := converter.flush()):
        yield block


def read_info(path: FilePath) -> AudioInfo:
    """Return what the header of a regular file declares, with 0 for an unknown value."""
    if Path(path).is_file():
        with contextlib.suppress(OSError, AudioError), _open_container(path) as container:
            channel_count = container.streams.audio[0].cctx.channels
            return AudioInfo((container.duration or 0) / 1e6, channel_count)
    return AudioInfo()


@contextlib.contextmanager
def add_path_to_errors(path: FilePath) -> Iterator[None]:
    """Raise any `AudioError` or `OSError` of the block as an `AudioError` that names `path`."""
    try:
        yield
    except AudioError as error:
        raise AudioError(f"cannot read {os.fspath(path)}: {error}") from error
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise AudioError(
            f"cannot read {os.fspath(path)}: {cause}: give the path of a readable audio file"
        ) from error


def has_raw_suffix(path: FilePath) -> bool:
    return Path(path).suffix.lower() in _RAW_SUFFIXES


def read_frames(
    path: FilePath, block_seconds: float, config: InputConfig = _DEFAULT_CONFIG
) -> Generator[tuple[int, Floats]]:
    """Yield the file's sample rate with each block of shape (frames, channels).

    A headerless file is s16le with the rate and channel count of `config`.
    """
    import av

    with _open_container(path, config) as container:
        stream = container.streams.audio[0]
        max_frames = _MAX_BLOCK_SAMPLES // max(1, stream.cctx.channels)
        frame_count = max(1, min(int(block_seconds * stream.cctx.sample_rate), max_frames))
        resampler, is_empty = av.AudioResampler("flt", frame_size=frame_count, threads=1), True
        try:
            for frame in itertools.chain(_decode_frames(container), [None]):
                for block in resampler.resample(frame):
                    is_empty = False
                    samples = block.to_ndarray().astype(np.float32)
                    yield block.rate, samples.reshape(block.samples, -1)
        except (av.FFmpegError, ValueError) as error:
            raise AudioError("it is damaged or truncated: export it again") from error
    if is_empty:
        raise AudioError("it holds no samples: record it again")


def _decode_frames(container: InputContainer) -> Iterator[AudioFrame]:
    """MP3 has no end marker, so padding after its last frame is not an error."""
    try:
        yield from container.decode(audio=0)
    except ValueError:  # PyAV's InvalidDataError
        if container.format.name != "mp3" or any(packet.size for packet in container.demux()):
            raise


@contextlib.contextmanager
def _open_container(
    path: FilePath, config: InputConfig = _DEFAULT_CONFIG
) -> Iterator[InputContainer]:
    import av  # imported here because a daemon with a microphone does not need it

    with Path(path).open("rb") as opened:
        file = opened if opened.seekable() else io.BytesIO(opened.read())
        if not (header := file.read(12)):
            raise AudioError("it is empty: record it again")
        demuxer, options = None, {"format_whitelist": _DEMUXERS, "protocol_whitelist": "none"}
        if has_raw_suffix(path) and not detect_container(header):
            demuxer = "s16le"
            options |= {"sample_rate": str(config.rate), "ch_layout": f"{config.channels}C"}
        elif header.startswith(b"RIFF") and _has_unfinished_header(file):
            options["ignore_length"] = "1"
        file.seek(0)
        try:
            container = av.open(file, "r", demuxer, container_options=options)
        except av.FFmpegError as error:
            raise AudioError(
                "it is not audio in a known format, or its header is damaged: give WAV, FLAC, OGG,"
                " MP3, M4A or WebM, or name headerless s16le .raw and give its --rate"
            ) from error
        with container:
            if not container.streams.audio or not container.streams.audio[0].cctx:
                raise AudioError("it has no audio stream that can be decoded: export it as WAV")
            yield container


def _has_unfinished_header(file: BinaryIO) -> bool:
    """Return True if samples follow the declared end of a WAV's data chunk, as after a crash."""
    file_size, position, name = file.seek(0, io.SEEK_END), 12, b""
    for _ in range(_MAX_WAV_CHUNKS):
        file.seek(position)
        previous_name, name, size = name, file.read(4), int.from_bytes(file.read(4), "little")
        if previous_name == b"data":
            is_chunk = (
                name.isascii() and name.decode().isprintable() and position + size <= file_size
            )
            is_padding = file_size - position <= _MAX_WAV_PADDING_BYTES
            return not (is_chunk or is_padding or name.startswith(b"ID3"))
        position += 8 + size + size % 2
    return False
