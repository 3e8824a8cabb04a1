"""A second opinion from Whisper, on the results that the first pass is unsure of."""
