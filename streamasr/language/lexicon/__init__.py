"""Pronunciations: the dictionary, the user's entries and G2P."""
