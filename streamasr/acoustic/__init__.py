"""Acoustic models: their interface, parameters, file format, scoring and adaptation."""
