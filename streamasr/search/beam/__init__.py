"""Viterbi beam search over a decoding graph, and lattice rescoring."""
