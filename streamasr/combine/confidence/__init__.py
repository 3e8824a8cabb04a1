"""Confidence features, and their calibration to probabilities."""
