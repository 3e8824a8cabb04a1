"""From a finished first pass to a result."""
