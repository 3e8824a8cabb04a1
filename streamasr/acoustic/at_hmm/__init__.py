"""The asynchronous-transition HMM (AT-HMM), which rescores n-best lists."""
