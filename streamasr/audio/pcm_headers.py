"""Tells a file's header from raw samples, which would otherwise decode to nonsense."""

import re

_CONTAINERS = {
    rb"\x1aE\xdf\xa3": "WebM",
    rb"OggS\0": "Ogg",
    rb"fLaC": "FLAC",
    rb"\0\0\0.ftyp": "MP4",
    rb"ID3[\x02-\x04]\0": "MP3",
    rb"FORM....AIF": "AIFF",
    rb"#!AMR": "AMR",
    rb"caff\0\x01": "CAF",
    rb"NIST_1A": "NIST SPHERE",
    rb"R(?:IFF|F64)....WAVE": "WAV",
}
_PCM_TAGS = (1, 0xFFFE)


def detect_container(start: bytes) -> str | None:
    return next((name for mark, name in _CONTAINERS.items() if re.match(mark, start, re.S)), None)


def parse_wav_format(start: bytes) -> tuple[int, int, int] | None:
    """The channels, rate and bits that a plain WAV header states. Bits are 0 unless it is PCM."""
    if not (start.startswith(b"RIFF") and start[8:16] == b"WAVEfmt " and len(start) >= 36):
        return None
    tag, channels, rate, bits = (
        int.from_bytes(field, "little")
        for field in (start[20:22], start[22:24], start[24:28], start[34:36])
    )
    return channels, rate, bits if tag in _PCM_TAGS else 0


def detect_encoded_format(start: bytes) -> str | None:
    """The format's name, if what follows this header cannot be PCM. Clients do send whole WAVs."""
    if (name := detect_container(start)) != "WAV":
        return name
    stated = parse_wav_format(start)
    return "WAV that is compressed or float" if stated and not stated[2] else None
