"""Scores models on manifests."""
