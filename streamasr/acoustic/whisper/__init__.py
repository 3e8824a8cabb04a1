"""A pretrained Whisper (Radford and others, 2022), run with NumPy and our own kernels."""
