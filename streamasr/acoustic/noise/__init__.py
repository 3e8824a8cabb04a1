"""Noise adaptation of the MR-HMM."""
