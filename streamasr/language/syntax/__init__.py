"""Parses grammar files into rules, as their author wrote them."""
