"""Grows HMM topologies by successive state splitting (SSS)."""
