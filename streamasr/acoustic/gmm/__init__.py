"""The MR-HMM and its Gaussian mixtures."""
