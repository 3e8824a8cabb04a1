"""Samples to frames: spectrum, cepstra, learned features, F0 and voice activity."""
