"""Trains the encoder and its MR-Gaussian output layer by LF-MMI."""
