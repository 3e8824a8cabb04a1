"""Judges a request for a catalog: the parser chooses a hypothesis, and it gets a confidence."""
