"""Enrols speakers and sites, and fits the style axes."""
