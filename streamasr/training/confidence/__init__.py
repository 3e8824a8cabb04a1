"""Calibrates confidence on `dev` speech."""
