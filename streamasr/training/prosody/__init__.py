"""Trains the pitch templates and the weight of the prosodic score."""
