"""One audio stream, from samples to events."""
