"""Builds decoding graphs: words to phones to context-dependent HMM states."""
