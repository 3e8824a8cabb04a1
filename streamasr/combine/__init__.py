"""Hypotheses to one result: selection, confidence and slots."""
