"""Models of pitch accent."""
