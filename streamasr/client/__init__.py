"""The daemon's Python clients."""
