"""The parallel-decoding experiment of Matsuda, Jitsuhiro, Markov and Nakamura."""
