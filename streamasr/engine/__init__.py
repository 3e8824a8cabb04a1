"""The running pipeline: workers, the decoder bank, end-pointing and the recognizer."""
