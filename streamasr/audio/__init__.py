"""Sources (microphone, file, pipe) that yield 16 kHz mono blocks."""

RATE = 16000
