"""Corpora, noises and rooms, and the augmentation that mixes them."""
