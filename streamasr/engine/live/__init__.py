"""Schedules the live streams of one recognizer."""
