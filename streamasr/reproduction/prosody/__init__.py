"""Kawasaki's experiments on pitch accent."""
