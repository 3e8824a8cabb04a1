"""Fused and quantised operations, with their gradients, that make training on a CPU fast."""
