"""Trains the aligner and the cepstral MR-HMMs."""
