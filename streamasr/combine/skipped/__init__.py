"""Finds what the customer said that the grammar did not cover, and whether it matters."""
