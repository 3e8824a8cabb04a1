"""Builds models from manifests."""
