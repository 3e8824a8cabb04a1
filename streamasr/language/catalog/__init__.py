"""Catalogs: what can be asked for, and the parser and language model that take requests for it."""
