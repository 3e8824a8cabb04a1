"""Compiles rules to a word graph, and interprets the paths through it."""
