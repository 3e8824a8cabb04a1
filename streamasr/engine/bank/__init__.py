"""The decoder bank, and the worker processes that run it."""
